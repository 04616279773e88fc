package org.walferry.core.compression;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import org.jspecify.annotations.Nullable;

/** What can be done with a compressed file. Each way of reading throws {@link DamagedFileException} by its end. */
public final class CompressedFile {
    private CompressedFile() {}

    /** A new file, synced when it is finished and removed if it never is. Syncing its name is the caller's job. */
    public static FrameSink create(Path file, String name) throws IOException {
        return new FrameWriter(file, name);
    }

    /** What the trailer claims, unchecked. */
    public static Digest digest(Path file, String name) throws IOException {
        try (FrameReader reader = new FrameReader(file, name)) {
            return reader.digest();
        }
    }

    /** Decompresses everything and works the digest out afresh. */
    public static Digest verify(Path file, String name) throws IOException {
        try (FrameReader reader = new FrameReader(file, name)) {
            Digester digester = new Digester();
            for (ByteBuffer content = reader.nextContent(); content != null; content = reader.nextContent()) {
                digester.add(content);
            }
            if (!digester.finish().equals(reader.digest())) {
                throw new DamagedFileException(file, "its content does not match its digest");
            }
            return reader.digest();
        }
    }

    /** Passes the frames on as they are, and finishes the sink only if the file was sound. */
    public static Digest copy(Path file, String name, FrameSink sink) throws IOException {
        try (FrameReader reader = new FrameReader(file, name)) {
            for (ByteBuffer frame = reader.nextFrame(); frame != null; frame = reader.nextFrame()) {
                sink.write(frame);
            }
            sink.finish(reader.digest());
            return reader.digest();
        }
    }

    /** After an exception the target holds unchecked bytes, and is the caller's to remove. */
    public static void decompress(Path file, String name, Path target) throws IOException {
        try (FrameReader reader = new FrameReader(file, name);
                SparseWriter writer = new SparseWriter(target)) {
            for (ByteBuffer content = reader.nextContent(); content != null; content = reader.nextContent()) {
                writer.write(content);
            }
            writer.finish(reader.digest().size());
        }
    }

    public static InputStream read(Path file, String name) throws IOException {
        FrameReader reader = new FrameReader(file, name);
        return new PieceStream() {
            @Override
            protected @Nullable ByteBuffer nextPiece() throws IOException {
                return reader.nextContent();
            }

            @Override
            public void close() throws IOException {
                reader.close();
            }
        };
    }

    /** Compresses a plain file into a sink, and closes the sink. */
    public static Digest compress(Path plain, FrameSink sink, int level) throws IOException {
        try (CompressedOutput output = new CompressedOutput(sink, level);
                FileChannel source = FileChannel.open(plain, StandardOpenOption.READ)) {
            output.writeFrom(source, Long.MAX_VALUE);
            return output.finish();
        }
    }

    /** The digest that a plain file would have once compressed. */
    public static Digest digestOfPlain(Path plain) throws IOException {
        try (FileChannel source = FileChannel.open(plain, StandardOpenOption.READ);
                Codec codec = Codec.borrow()) {
            Digester digester = new Digester();
            while (source.read(codec.content.clear()) >= 0) {
                digester.add(codec.content.flip());
            }
            return digester.finish();
        }
    }
}
