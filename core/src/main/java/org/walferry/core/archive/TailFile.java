package org.walferry.core.archive;

import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.stream.Stream;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;
import org.walferry.core.compression.CompressedOutput;
import org.walferry.core.compression.DamagedFileException;
import org.walferry.core.compression.Digest;
import org.walferry.core.compression.FrameSink;
import org.walferry.core.compression.PieceStream;
import org.walferry.core.compression.Zeros;
import org.walferry.core.disk.Directories;
import org.walferry.core.disk.Durable;
import org.walferry.core.wal.WalComparison;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.Segment;

/**
 * The start of one segment, kept as a run of entries: where in the segment, how many bytes, how many zeros after them,
 * a CRC-32C, and the bytes. Each entry is synced before the next is written, so only the last can be torn, and a bad
 * entry with a good one after it is damage.
 */
public final class TailFile {
    public static final int MAX_ENTRY_BYTES = 1 << 20;

    static final int HEADER_BYTES = 20;

    private static final int MAGIC = 0x5746544C;

    /**
     * @param length how much of the segment can be read
     * @param fileBytes where the next entry goes
     * @param owed how far the segment was once held; beyond {@code length} if the file is damaged
     */
    public record Extent(int length, long fileBytes, int owed) {}

    private record Entry(int offset, ByteBuffer bytes, int padding) {
        int end() {
            return offset + bytes.limit() + padding;
        }

        int fileBytes() {
            return HEADER_BYTES + bytes.limit();
        }
    }

    private final Archive archive;
    private final Segment segment;
    private final Path file;

    public TailFile(Archive archive, Segment segment) {
        this.archive = archive;
        this.segment = segment;
        file = folderOf(archive).resolve(segment + ".tail");
    }

    public static List<Segment> segmentsIn(Archive archive) throws IOException {
        try (Stream<Path> files = Files.list(folderOf(archive))) {
            return files.map(file -> file.getFileName().toString())
                    .filter(name -> name.matches("[0-9A-F]{24}\\.tail"))
                    .map(name -> (Segment) WalName.parse(name.substring(0, 24)))
                    .sorted()
                    .toList();
        }
    }

    /** A process that was killed may have written tails that it had not yet synced. */
    public static void syncAll(Archive archive) throws IOException {
        for (Segment segment : segmentsIn(archive)) {
            Durable.syncFile(new TailFile(archive, segment).file);
        }
        Durable.syncDirectory(folderOf(archive));
    }

    /** Moves every tail to the folder {@code label} in {@code aside/}. After a kill, the same call finishes the job. */
    public static void setAllAside(Archive archive, String label) throws IOException {
        Path folder = archive.aside().placeNamed(label).resolve("tail");
        for (Path tail : Directories.entries(folderOf(archive))) {
            Path place = folder.resolve(tail.getFileName());
            Durable.createDirectories(folder);
            if (Files.exists(place)) {
                // A killed attempt's move must be safe before the old name goes.
                Durable.syncDirectory(folder);
                Durable.deleteTree(tail);
            } else {
                Durable.move(tail, place);
            }
        }
    }

    private static Path folderOf(Archive archive) {
        return archive.dir().resolve("tail");
    }

    Path path() {
        return file;
    }

    /** Reads it through. Safe while another process appends. */
    public Extent inspect() throws IOException {
        try (FileChannel channel = FileChannel.open(file, StandardOpenOption.READ)) {
            int length = 0;
            long at = 0;
            while (true) {
                Entry entry = entryAt(channel, at);
                if (entry == null || entry.offset() != length) {
                    int owed = furthestAfter(channel, at);
                    // The entry may have been finished while we looked beyond it.
                    entry = owed > length ? entryAt(channel, at) : null;
                    if (entry == null || entry.offset() != length) {
                        return new Extent(length, at, Math.max(length, owed));
                    }
                }
                length = entry.end();
                at += entry.fileBytes();
            }
        } catch (NoSuchFileException e) {
            return new Extent(0, 0, 0);
        }
    }

    /** The first {@code length} bytes. It can be read to its end even if the file is removed meanwhile. */
    public InputStream open(int length) throws IOException {
        return new Content(length);
    }

    /** Reads a tail that is still growing, from its start. */
    public interface Follower extends Closeable {
        /** The next bytes; null once all are read of {@code length}, which is how much the tail holds now. */
        @Nullable
        ByteBuffer nextUpTo(int length) throws IOException;
    }

    public Follower follow() throws IOException {
        return new Content(0);
    }

    /** Hands the first {@code length} bytes over, a piece at a time. */
    public void read(int length, PieceConsumer consumer) throws IOException {
        try (Content content = new Content(length)) {
            for (ByteBuffer piece = content.nextPiece(); piece != null; piece = content.nextPiece()) {
                consumer.accept(piece);
            }
        }
    }

    /** Whether the segment's content begins with all that can be read here. */
    boolean isStartOf(InputStream whole) throws IOException {
        try (InputStream content = open(inspect().length())) {
            return WalComparison.firstDifference(content, whole).isEmpty();
        } catch (NoSuchFileException gone) {
            return true;
        }
    }

    /** Stores a whole tail as its segment, provided that it is what the primary's finished file holds. */
    public void seal(Digest expected, int level) throws IOException {
        compress(archive.facts().segmentSize().bytes(), Publication.ofTail(archive, segment, expected), level);
    }

    /** For a tail whose segment is stored: discards it if that has all its bytes, and otherwise sets it aside. */
    public void retire() throws IOException {
        if (Files.exists(file) && !isStored()) {
            setAside("unmatched");
        }
        discard();
    }

    private boolean isStored() throws IOException {
        Extent extent = inspect();
        try (InputStream whole = archive.read(segment)) {
            return extent.owed() == extent.length() && isStartOf(whole);
        } catch (DamagedFileException | NoSuchFileException e) {
            return false;
        }
    }

    /** Moves it to {@code aside/}. {@code why} is one word for its new name. */
    public void setAside(String why) throws IOException {
        Durable.move(file, archive.aside().freePlace(file.getFileName().toString(), why));
    }

    public void delete() throws IOException {
        Durable.delete(file);
    }

    /** Not synced, so only for a tail whose segment is stored: one that comes back is discarded again. */
    public void discard() throws IOException {
        Files.deleteIfExists(file);
    }

    /** Compresses the first {@code length} bytes into a sink, and closes the sink. */
    public Digest compress(int length, FrameSink sink, int level) throws IOException {
        try (CompressedOutput output = new CompressedOutput(sink, level)) {
            read(length, output::write);
            return output.finish();
        }
    }

    public interface PieceConsumer {
        void accept(ByteBuffer piece) throws IOException;
    }

    private final class Content extends PieceStream implements Follower {
        private final FileChannel channel = FileChannel.open(file, StandardOpenOption.READ);
        private int length;
        private long at;
        private int done;
        private int entryEnd;

        Content(int length) throws IOException {
            this.length = length;
        }

        @Override
        public @Nullable ByteBuffer nextUpTo(int heldNow) throws IOException {
            length = Math.max(length, heldNow);
            return nextPiece();
        }

        @Override
        protected @Nullable ByteBuffer nextPiece() throws IOException {
            if (done == length) {
                return null;
            }
            ByteBuffer piece = done < entryEnd ? Zeros.upTo(entryEnd - done) : nextEntry();
            done += piece.remaining();
            return piece;
        }

        private ByteBuffer nextEntry() throws IOException {
            Entry entry = entryAt(channel, at);
            if (entry == null || entry.offset() != done) {
                throw new DamagedFileException(file, "it is sound for only " + done + " of " + length + " bytes");
            }
            at += entry.fileBytes();
            entryEnd = Math.min(length, entry.end());
            return entry.bytes().slice(0, Math.min(entry.bytes().limit(), entryEnd - done));
        }

        @Override
        public void close() throws IOException {
            channel.close();
        }
    }

    static ByteBuffer encode(int offset, ByteBuffer bytes, int padding) {
        ByteBuffer entry = ByteBuffer.allocate(HEADER_BYTES + bytes.remaining())
                .putInt(MAGIC)
                .putInt(offset)
                .putInt(bytes.remaining())
                .putInt(padding);
        return entry.putInt(checksum(entry, bytes)).put(bytes).flip();
    }

    private static int checksum(ByteBuffer header, ByteBuffer bytes) {
        CRC32C crc = new CRC32C();
        crc.update(header.slice(0, HEADER_BYTES - 4));
        crc.update(bytes.duplicate());
        return (int) crc.getValue();
    }

    private static @Nullable Entry entryAt(FileChannel channel, long at) throws IOException {
        ByteBuffer header = readAt(channel, at, HEADER_BYTES);
        if (header.limit() < HEADER_BYTES || header.getInt(0) != MAGIC) {
            return null;
        }
        int length = header.getInt(8);
        if (length < 0 || length > MAX_ENTRY_BYTES) {
            return null;
        }
        ByteBuffer bytes = readAt(channel, at + HEADER_BYTES, length);
        return bytes.limit() == length && checksum(header, bytes) == header.getInt(16)
                ? new Entry(header.getInt(4), bytes, header.getInt(12))
                : null;
    }

    /** The end of the last sound entry anywhere from here on, or zero. */
    private static int furthestAfter(FileChannel channel, long from) throws IOException {
        int furthest = 0;
        for (long at = from; ; ) {
            ByteBuffer block = readAt(channel, at, 1 << 16);
            if (block.limit() < HEADER_BYTES) {
                return furthest;
            }
            for (int i = 0; i + 4 <= block.limit(); i++) {
                Entry entry = block.getInt(i) == MAGIC ? entryAt(channel, at + i) : null;
                furthest = entry == null ? furthest : Math.max(furthest, entry.end());
            }
            at += block.limit() - 3;
        }
    }

    private static ByteBuffer readAt(FileChannel channel, long at, int length) throws IOException {
        ByteBuffer buffer = ByteBuffer.allocate(length);
        for (int count = 0; count >= 0 && buffer.hasRemaining(); ) {
            count = channel.read(buffer, at + buffer.position());
        }
        return buffer.flip();
    }
}
