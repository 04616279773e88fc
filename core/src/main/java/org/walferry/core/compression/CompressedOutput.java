package org.walferry.core.compression;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileChannel;
import java.util.function.IntSupplier;

/** Compresses what is written to it into frames for a sink, which it owns. */
public final class CompressedOutput extends OutputStream {
    private final FrameSink sink;
    private final IntSupplier level;
    private final Codec codec = Codec.borrow();
    private final Digester digester = new Digester();
    private boolean closed;

    public CompressedOutput(FrameSink sink, int level) {
        this(sink, () -> level);
    }

    /** The level is asked for each frame. */
    public CompressedOutput(FrameSink sink, IntSupplier level) {
        this.sink = sink;
        this.level = level;
    }

    @Override
    public void write(int value) throws IOException {
        write(new byte[] {(byte) value}, 0, 1);
    }

    @Override
    public void write(byte[] bytes, int offset, int length) throws IOException {
        write(ByteBuffer.wrap(bytes, offset, length));
    }

    public void write(ByteBuffer bytes) throws IOException {
        while (bytes.hasRemaining()) {
            int count = Math.min(bytes.remaining(), room().remaining());
            codec.content.put(bytes.slice(bytes.position(), count));
            bytes.position(bytes.position() + count);
        }
    }

    /** Takes the rest of a file, or at most {@code limit} bytes of it, with no copy on the way. Returns how many. */
    public long writeFrom(FileChannel source, long limit) throws IOException {
        long taken = 0;
        while (taken < limit) {
            ByteBuffer room = room();
            int count = source.read(room.slice(room.position(), (int) Math.min(room.remaining(), limit - taken)));
            if (count < 0) {
                break;
            }
            room.position(room.position() + count);
            taken += count;
        }
        return taken;
    }

    /** Completes the file in the sink. */
    public Digest finish() throws IOException {
        emit();
        Digest digest = digester.finish();
        sink.finish(digest);
        return digest;
    }

    private ByteBuffer room() throws IOException {
        if (closed) {
            throw new ClosedChannelException();
        }
        if (!codec.content.hasRemaining()) {
            emit();
        }
        return codec.content;
    }

    private void emit() throws IOException {
        if (codec.content.position() > 0) {
            digester.add(codec.content.flip());
            ByteBuffer frame = codec.compress(level.getAsInt());
            codec.content.clear();
            sink.write(frame);
        }
    }

    @Override
    public void close() throws IOException {
        if (!closed) {
            closed = true;
            codec.close();
            sink.close();
        }
    }
}
