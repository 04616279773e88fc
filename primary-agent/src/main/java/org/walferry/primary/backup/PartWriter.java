package org.walferry.primary.backup;

import java.io.ByteArrayInputStream;
import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.time.Instant;
import java.util.Arrays;
import java.util.function.IntSupplier;
import java.util.function.LongConsumer;
import org.apache.commons.compress.archivers.tar.TarArchiveEntry;
import org.apache.commons.compress.archivers.tar.TarArchiveOutputStream;
import org.walferry.core.Clock;
import org.walferry.core.backup.Workers;
import org.walferry.core.compression.CompressedOutput;
import org.walferry.core.compression.Digest;
import org.walferry.core.compression.FrameSink;

/** Writes one part of a backup: a tar stream, compressed. Closing it unfinished discards it. */
final class PartWriter implements Closeable {

    private final Clock clock;
    private final CompressedOutput compressed;
    private final TarArchiveOutputStream tar;
    private final LongConsumer copied;
    private final byte[] buffer = new byte[128 * 1024];

    PartWriter(FrameSink sink, IntSupplier level, LongConsumer copied, Clock clock) {
        this.copied = copied;
        this.clock = clock;
        compressed = new CompressedOutput(sink, level);
        tar = new TarArchiveOutputStream(compressed, "UTF-8");
        tar.setLongFileMode(TarArchiveOutputStream.LONGFILE_POSIX);
        tar.setBigNumberMode(TarArchiveOutputStream.BIGNUMBER_STAR);
    }

    void add(SourceFiles.Entry entry) throws IOException {
        PosixFileAttributes attributes = entry.attributes();
        Instant modified = attributes.lastModifiedTime().toInstant();
        if (attributes.isDirectory()) {
            addDirectory(entry.name(), modeOf(attributes));
            return;
        }
        InputStream content;
        try {
            content = Files.newInputStream(entry.file());
        } catch (NoSuchFileException dropped) {
            return;
        }
        try (content) {
            write(entry.name(), modeOf(attributes), modified, attributes.size(), content);
        }
    }

    void add(String name, int mode, byte[] content) throws IOException {
        write(name, mode, clock.now(), content.length, new ByteArrayInputStream(content));
    }

    void addDirectory(String name, int mode) throws IOException {
        write(name + "/", mode, clock.now(), 0, InputStream.nullInputStream());
    }

    long rawBytes() {
        return tar.getBytesWritten();
    }

    Digest finish() throws IOException {
        tar.finish();
        return compressed.finish();
    }

    @Override
    public void close() throws IOException {
        compressed.close();
    }

    /** Writes exactly {@code size} bytes: replay repairs a file that grew or shrank meanwhile. */
    private void write(String name, int mode, Instant modified, long size, InputStream content) throws IOException {
        TarArchiveEntry header = new TarArchiveEntry(name);
        header.setMode(mode);
        header.setSize(size);
        header.setModTime(modified.getEpochSecond() * 1000);
        tar.putArchiveEntry(header);
        for (long left = size; left > 0; ) {
            Workers.stopIfInterrupted();
            int wanted = (int) Math.min(left, buffer.length);
            Arrays.fill(buffer, content.readNBytes(buffer, 0, wanted), wanted, (byte) 0);
            tar.write(buffer, 0, wanted);
            copied.accept(wanted);
            left -= wanted;
        }
        tar.closeArchiveEntry();
    }

    private static int modeOf(PosixFileAttributes attributes) {
        int mode = 0;
        PosixFilePermission[] fromHighestBit = PosixFilePermission.values();
        for (PosixFilePermission permission : fromHighestBit) {
            mode = (mode << 1) | (attributes.permissions().contains(permission) ? 1 : 0);
        }
        return mode;
    }
}
