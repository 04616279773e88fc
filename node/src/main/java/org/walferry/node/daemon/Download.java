package org.walferry.node.daemon;

import io.grpc.stub.ServerCallStreamObserver;
import io.grpc.stub.StreamObserver;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.concurrent.Semaphore;
import org.walferry.core.Failure;
import org.walferry.core.Signal;
import org.walferry.core.Threads;
import org.walferry.core.compression.Digest;
import org.walferry.core.compression.FrameSink;
import org.walferry.core.link.Wire;
import org.walferry.proto.v1.Packet;

/** Sends one compressed file to a member that fetches it, no faster than that member reads. */
public final class Download implements FrameSink {
    private static final Duration STALL = Duration.ofSeconds(20);

    /** Each holds about 4 MiB outside the heap while its member does not read. */
    private static final int MOST_AT_ONCE = 8;

    private static final Semaphore PLACES = new Semaphore(MOST_AT_ONCE);

    public interface Source {
        void writeTo(FrameSink sink) throws IOException;
    }

    private final ServerCallStreamObserver<Packet> out;
    private final Signal ready = new Signal();

    private Download(ServerCallStreamObserver<Packet> out) {
        this.out = out;
        out.setOnReadyHandler(ready::fire);
        out.setOnCancelHandler(ready::fire);
    }

    /** On a thread of its own, since gRPC reports readiness on the thread that serves the call. */
    public static void start(StreamObserver<Packet> out, Source source) {
        Download download = new Download((ServerCallStreamObserver<Packet>) out);
        if (!PLACES.tryAcquire()) {
            out.onError(Wire.refusal(
                    new Failure("refused a fetch: " + MOST_AT_ONCE + " are under way", "try again in a moment")));
            return;
        }
        Threads.start("download", () -> {
            try {
                source.writeTo(download);
                out.onCompleted();
            } catch (IOException | RuntimeException e) {
                out.onError(Wire.refusal(e));
            } finally {
                PLACES.release();
            }
        });
    }

    @Override
    public void write(ByteBuffer frame) throws IOException {
        try {
            if (!ready.await(() -> out.isReady() || out.isCancelled(), STALL) || out.isCancelled()) {
                throw new IOException("the member stopped reading");
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new InterruptedIOException();
        }
        out.onNext(Wire.packet(frame));
    }

    @Override
    public void finish(Digest digest) {
        out.onNext(Wire.packet(digest));
    }

    @Override
    public void close() {}
}
