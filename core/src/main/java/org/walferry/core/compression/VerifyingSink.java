package org.walferry.core.compression;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.Semaphore;
import java.util.function.Consumer;
import java.util.zip.DataFormatException;
import org.walferry.core.Failure;

/** Decompresses each frame on its way to another sink, and lets the file finish only if it matches its digest. */
public final class VerifyingSink implements FrameSink {
    /** Each frame at work takes 2 MiB outside the heap, however many calls bring one. */
    private static final Semaphore AT_WORK = new Semaphore(6, true);

    /** Looks at the content on its way, and throws if it does not like it. */
    public interface Inspector {
        /** Gets the content of each frame in turn, which starts at this offset of the file. */
        void inspect(long offset, ByteBuffer content);

        /** The content is whole, and matches its digest. */
        default void end() {}
    }

    private final FrameSink next;
    private final String name;
    private final long maxSize;
    private final Inspector inspector;
    private final Digester digester = new Digester();

    /** {@code checkStart} sees the content of the first frame, and throws if it does not like it. */
    public VerifyingSink(FrameSink next, String name, long maxSize, Consumer<ByteBuffer> checkStart) {
        this(next, name, maxSize, (offset, content) -> {
            if (offset == 0) {
                checkStart.accept(content);
            }
        });
    }

    public VerifyingSink(FrameSink next, String name, long maxSize, Inspector inspector) {
        this.next = next;
        this.name = name;
        this.maxSize = maxSize;
        this.inspector = inspector;
    }

    @Override
    public void write(ByteBuffer frame) throws IOException {
        if (frame.remaining() > Codec.MAX_FRAME) {
            throw refusal("a frame is larger than " + Codec.MAX_FRAME + " bytes");
        }
        AT_WORK.acquireUninterruptibly();
        try (Codec codec = Codec.borrow()) {
            codec.frame.clear().put(frame).flip();
            ByteBuffer content = codec.decompress();
            if (digester.size() + content.remaining() > maxSize) {
                throw refusal("it decompresses to more than " + maxSize + " bytes");
            }
            inspector.inspect(digester.size(), content.duplicate());
            digester.add(content);
            next.write(codec.frame);
        } catch (DataFormatException e) {
            throw refusal(String.valueOf(e.getMessage()));
        } finally {
            AT_WORK.release();
        }
    }

    @Override
    public void finish(Digest digest) throws IOException {
        if (!digester.finish().equals(digest)) {
            throw refusal("its content does not match its checksum");
        }
        inspector.end();
        next.finish(digest);
    }

    private Failure refusal(String why) {
        return new Failure(
                "refused " + name + ": " + why, "it is sent again; if this lasts, check the sender's disk and memory");
    }

    @Override
    public void close() throws IOException {
        next.close();
    }
}
