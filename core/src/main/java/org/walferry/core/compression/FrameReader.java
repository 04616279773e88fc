package org.walferry.core.compression;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.zip.CRC32C;
import java.util.zip.DataFormatException;
import org.jspecify.annotations.Nullable;

/** Reads one compressed file. Reaching its end without an exception means that no stored byte has changed. */
final class FrameReader implements Closeable {
    private final Path file;
    private final String name;
    private final FileChannel channel;
    private final CRC32C crc = new CRC32C();
    private final ByteBuffer trailer = Trailer.allocate(Trailer.BYTES);
    private final long framesEnd;
    private final Digest digest;
    private @Nullable Codec codec;
    private long position;
    private boolean ended;

    FrameReader(Path file, String name) throws IOException {
        this.file = file;
        this.name = name;
        channel = FileChannel.open(file, StandardOpenOption.READ);
        try {
            framesEnd = channel.size() - Trailer.BYTES;
            if (framesEnd < 0) {
                throw new DamagedFileException(file, "it is too short");
            }
            digest = Trailer.decode(fill(trailer, framesEnd), file, name);
        } catch (IOException e) {
            channel.close();
            throw e;
        }
    }

    Digest digest() {
        return digest;
    }

    /** Good until the next call; null at the end. */
    @Nullable
    ByteBuffer nextFrame() throws IOException {
        if (position == framesEnd) {
            if (!ended && !Trailer.encode(name, digest, crc).equals(trailer)) {
                throw new DamagedFileException(file, "its checksum does not match");
            }
            ended = true;
            return null;
        }
        ByteBuffer prefix = take(Trailer.allocate(Trailer.LENGTH_BYTES));
        int length = prefix.getInt(8);
        if (prefix.getInt(0) != Trailer.LENGTH_MAGIC || length <= 0 || length > Codec.MAX_FRAME) {
            throw new DamagedFileException(file, "a frame has no proper length");
        }
        return take(codec().frame.clear().limit(length));
    }

    /** The next frame, decompressed. */
    @Nullable
    ByteBuffer nextContent() throws IOException {
        try {
            return nextFrame() == null ? null : codec().decompress();
        } catch (DataFormatException e) {
            throw new DamagedFileException(file, String.valueOf(e.getMessage()));
        }
    }

    private Codec codec() throws IOException {
        if (!channel.isOpen()) {
            throw new ClosedChannelException();
        }
        if (codec == null) {
            codec = Codec.borrow();
        }
        return codec;
    }

    private ByteBuffer take(ByteBuffer into) throws IOException {
        if (position + into.remaining() > framesEnd) {
            throw new DamagedFileException(file, "a frame runs past its end");
        }
        position += fill(into, position).remaining();
        crc.update(into.duplicate());
        return into;
    }

    private ByteBuffer fill(ByteBuffer into, long from) throws IOException {
        while (into.hasRemaining()) {
            if (channel.read(into, from + into.position()) < 0) {
                throw new DamagedFileException(file, "it shrank while it was read");
            }
        }
        return into.flip();
    }

    @Override
    public void close() throws IOException {
        if (codec != null) {
            codec.close();
            codec = null;
        }
        channel.close();
    }
}
