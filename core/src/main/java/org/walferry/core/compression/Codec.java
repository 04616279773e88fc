package org.walferry.core.compression;

import com.github.luben.zstd.Zstd;
import com.github.luben.zstd.ZstdCompressCtx;
import com.github.luben.zstd.ZstdDecompressCtx;
import com.github.luben.zstd.ZstdException;
import java.nio.ByteBuffer;
import java.util.Deque;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.zip.DataFormatException;

/** zstd's state and the two buffers for one frame. They live outside the heap and are costly to make, so are reused. */
final class Codec implements AutoCloseable {
    static final int MAX_CONTENT = 1 << 20;
    static final int MAX_FRAME = (int) Zstd.compressBound(MAX_CONTENT);

    private static final Deque<Codec> IDLE = new ConcurrentLinkedDeque<>();

    final ByteBuffer content = ByteBuffer.allocateDirect(MAX_CONTENT);
    final ByteBuffer frame = ByteBuffer.allocateDirect(MAX_FRAME);
    private final ZstdCompressCtx compressor = new ZstdCompressCtx().setChecksum(true);
    private final ZstdDecompressCtx decompressor = new ZstdDecompressCtx();

    private Codec() {}

    static Codec borrow() {
        Codec idle = IDLE.pollFirst();
        Codec codec = idle == null ? new Codec() : idle;
        codec.content.clear();
        return codec;
    }

    /** Turns what remains in {@link #content} into {@link #frame}. */
    ByteBuffer compress(int level) {
        frame.clear();
        compressor.setLevel(level);
        int length = compressor.compressDirectByteBuffer(frame, 0, MAX_FRAME, content, 0, content.limit());
        return frame.limit(length);
    }

    /** Turns {@link #frame} into {@link #content}, which bounds what it can decompress to. */
    ByteBuffer decompress() throws DataFormatException {
        content.clear();
        try {
            int length = decompressor.decompressDirectByteBuffer(content, 0, MAX_CONTENT, frame, 0, frame.limit());
            if (length == 0) {
                throw new DataFormatException("a frame is empty");
            }
            return content.limit(length);
        } catch (ZstdException e) {
            throw new DataFormatException("a frame does not decompress (" + e.getMessage() + ")");
        }
    }

    /** To be called once for each {@link #borrow}. */
    @Override
    public void close() {
        IDLE.addFirst(this);
    }
}
