package org.walferry.core.compression;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.zip.CRC32C;
import org.walferry.core.disk.Durable;

/** Writes one compressed file. */
final class FrameWriter implements FrameSink {
    private final Path file;
    private final String name;
    private final FileChannel channel;
    private final CRC32C crc = new CRC32C();
    private boolean finished;

    FrameWriter(Path file, String name) throws IOException {
        this.file = file;
        this.name = name;
        channel = FileChannel.open(file, StandardOpenOption.CREATE_NEW, StandardOpenOption.WRITE);
    }

    @Override
    public void write(ByteBuffer frame) throws IOException {
        for (ByteBuffer piece : List.of(Trailer.lengthOf(frame), frame)) {
            crc.update(piece.duplicate());
            Durable.writeFully(channel, piece);
        }
    }

    @Override
    public void finish(Digest digest) throws IOException {
        Durable.writeFully(channel, Trailer.encode(name, digest, crc));
        channel.force(true);
        channel.close();
        finished = true;
    }

    @Override
    public void close() throws IOException {
        channel.close();
        if (!finished) {
            Files.deleteIfExists(file);
        }
    }
}
