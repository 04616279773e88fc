package org.walferry.core.compression;

import com.github.luben.zstd.ZstdDecompressCtx;
import com.github.luben.zstd.ZstdException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.walferry.core.Failure;

/** The other end of a {@link TailEncoder}. */
public final class TailDecoder implements AutoCloseable {
    private static final int ZSTD_MAGIC = 0xFD2FB528;

    /** A window of 8 MiB, as a frame header writes it. zstd would allocate whatever the header asks for. */
    private static final int MAX_WINDOW_DESCRIPTOR = 13 << 3;

    private final ZstdDecompressCtx decompressor = new ZstdDecompressCtx();
    private final Codec buffers = Codec.borrow();
    private boolean begun;

    /** The result has exactly the declared length, and is good until the next call. */
    public ByteBuffer decode(ByteBuffer compressed, int length) {
        if (length < 0 || length > Codec.MAX_CONTENT || compressed.remaining() > Codec.MAX_FRAME) {
            throw refusal("it is larger than 1 MiB");
        }
        ByteBuffer source = buffers.frame.clear().put(compressed).flip();
        ByteBuffer content = buffers.content.clear();
        if (!begun && source.hasRemaining()) {
            requireModestHeader(source.duplicate().order(ByteOrder.LITTLE_ENDIAN));
            begun = true;
        }
        try {
            boolean streamEnded =
                    source.hasRemaining() && decompressor.decompressDirectByteBufferStream(content, source);
            if (streamEnded || source.hasRemaining() || content.position() != length) {
                throw refusal("it does not decompress to its declared size");
            }
        } catch (ZstdException e) {
            throw refusal("it does not decompress (" + e.getMessage() + ")");
        }
        return content.flip();
    }

    private static void requireModestHeader(ByteBuffer start) {
        if (start.remaining() < 6
                || start.getInt(0) != ZSTD_MAGIC
                || start.get(4) != 0
                || (start.get(5) & 0xFF) > MAX_WINDOW_DESCRIPTOR) {
            throw refusal("it does not start a zstd stream with a window of at most 8 MiB");
        }
    }

    private static Failure refusal(String why) {
        return new Failure("refused a piece of tail: " + why, "run the same Walferry release on every member");
    }

    @Override
    public void close() {
        decompressor.close();
        buffers.close();
    }
}
