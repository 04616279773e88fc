package org.walferry.core.archive;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.compression.Zeros;
import org.walferry.core.disk.Durable;
import org.walferry.core.wal.WalComparison;
import org.walferry.core.wal.WalName.Segment;

/** Appends to one {@link TailFile}, for one thread at a time. After a failure it must be closed and opened afresh. */
public final class TailWriter implements Closeable {
    /** Small entries go into zeros written ahead: syncing them then costs no commit of the file system's journal. */
    private static final int ROOM_AHEAD = 1 << 19;

    private final Segment segment;
    private final TailFile tail;
    private final FileChannel channel;
    private int length;
    private long position;
    private long allocated;
    /** Kept while pieces come again, so that they cost one pass over the file. */
    private @Nullable WalComparison held;

    /** Cuts off a torn end. Of a damaged file a copy is set aside first. */
    public TailWriter(Archive archive, Segment segment) throws IOException {
        this.segment = segment;
        tail = new TailFile(archive, segment);
        TailFile.Extent extent = tail.inspect();
        if (extent.owed() > extent.length()) {
            Path copy = Files.copy(tail.path(), archive.aside().freePlace(segment + ".tail", "damaged"));
            Durable.syncFile(copy);
            Durable.syncDirectory(Durable.parentOf(copy));
        }
        length = extent.length();
        position = extent.fileBytes();
        allocated = position;
        channel = FileChannel.open(tail.path(), StandardOpenOption.CREATE, StandardOpenOption.WRITE);
        try {
            channel.truncate(position);
            channel.force(true);
            Durable.syncDirectory(Durable.parentOf(tail.path()));
        } catch (IOException e) {
            channel.close();
            throw e;
        }
    }

    /** How much of the segment is on disk. */
    public int length() {
        return length;
    }

    /** Adds bytes and then zeros, durably. What it already holds of them must be the same, or it is a {@link
     * ConflictFailure}. */
    public void append(int offset, ByteBuffer bytes, int padding) throws IOException {
        if (offset > length) {
            throw new Failure(
                    "refused a piece of tail at offset " + offset + ", since only " + length + " bytes are held",
                    "none is needed: the primary sends the rest again");
        }
        int end = offset + bytes.remaining() + padding;
        int known = Math.min(length - offset, bytes.remaining());
        if (offset < length) {
            requireHeld(offset, bytes.slice(bytes.position(), known));
            int zerosEnd = Math.min(end, length);
            for (int at = offset + known;
                    at < zerosEnd;
                    at += Zeros.upTo(zerosEnd - at).remaining()) {
                requireHeld(at, Zeros.upTo(zerosEnd - at));
            }
        }
        if (end <= length) {
            return;
        }
        endComparison();
        ByteBuffer fresh = bytes.slice(bytes.position() + known, bytes.remaining() - known);
        ByteBuffer entry = TailFile.encode(length, fresh, end - length - fresh.remaining());
        long entryEnd = position + entry.remaining();
        boolean small = entry.remaining() < ROOM_AHEAD / 8;
        Durable.writeFully(channel.position(position), entry);
        if (entryEnd > allocated) {
            allocated = entryEnd + (small ? ROOM_AHEAD : 0);
            while (channel.position() < allocated) {
                channel.write(Zeros.upTo(allocated - channel.position()));
            }
        }
        channel.force(false);
        position = entryEnd;
        length = end;
    }

    private void requireHeld(int offset, ByteBuffer bytes) throws IOException {
        if (held == null || !held.canReach(offset)) {
            endComparison();
            held = new WalComparison(tail.open(length));
        }
        if (held.firstDifference(offset, bytes).isPresent()) {
            throw ConflictFailure.withTailOf(segment);
        }
    }

    private void endComparison() throws IOException {
        if (held != null) {
            held.close();
            held = null;
        }
    }

    @Override
    public void close() throws IOException {
        try (channel) {
            endComparison();
        }
    }
}
