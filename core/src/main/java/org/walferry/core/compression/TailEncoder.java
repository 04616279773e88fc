package org.walferry.core.compression;

import com.github.luben.zstd.EndDirective;
import com.github.luben.zstd.ZstdCompressCtx;
import java.nio.ByteBuffer;

/** One endless zstd stream, flushed after each piece. A few hundred bytes compress well only against what came before. */
public final class TailEncoder implements AutoCloseable {
    private final ZstdCompressCtx compressor = new ZstdCompressCtx().setLevel(1);
    private final Codec buffers = Codec.borrow();

    /** The buffer to put the next piece into, of 1 MiB. */
    public ByteBuffer input() {
        return buffers.content.clear();
    }

    /** Compresses what remains in the input buffer. The result is good until the next call. */
    public ByteBuffer flush() {
        ByteBuffer compressed = buffers.frame.clear();
        if (buffers.content.hasRemaining()
                && !compressor.compressDirectByteBufferStream(compressed, buffers.content, EndDirective.FLUSH)) {
            throw new IllegalStateException("a piece outgrew zstd's own bound");
        }
        return compressed.flip();
    }

    @Override
    public void close() {
        compressor.close();
        buffers.close();
    }
}
