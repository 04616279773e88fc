package org.walferry.primary.ship;

import io.grpc.ClientCall;
import io.grpc.Metadata;
import io.grpc.Status;
import java.util.Deque;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.link.Wire;
import org.walferry.core.wal.Lsn;
import org.walferry.proto.v1.Position;
import org.walferry.proto.v1.ShippingGrpc;
import org.walferry.proto.v1.TailPiece;

/**
 * One {@code StoreTail} call. Answers are taken on netty's own thread, since a commit may wait for each. Sending never
 * blocks, so the caller bounds what is in flight.
 */
final class TailCall implements AutoCloseable {
    /** Asking for each answer by itself would wake the event loop once more. */
    private static final int ANSWERS_AT_ONCE = 64;

    private final ClientCall<TailPiece, Position> call;
    private final Deque<Lsn> unconfirmed = new ConcurrentLinkedDeque<>();
    private volatile Lsn confirmed = Lsn.ZERO;
    private volatile @Nullable Failure broken;

    /** @param changed runs after each answer, and when the call has failed; it must not block */
    TailCall(Standby standby, ShippingGrpc.ShippingBlockingV2Stub stub, Consumer<TailCall> changed) {
        call = stub.getChannel()
                .newCall(
                        ShippingGrpc.getStoreTailMethod(), stub.getCallOptions().withExecutor(Runnable::run));
        call.start(
                new ClientCall.Listener<>() {
                    private int answers;

                    @Override
                    public void onMessage(Position position) {
                        standby.noteDurable(new Lsn(position.getDurableLsn()));
                        confirmed = unconfirmed.removeFirst();
                        if (++answers % ANSWERS_AT_ONCE == 0) {
                            call.request(ANSWERS_AT_ONCE);
                        }
                        changed.accept(TailCall.this);
                    }

                    @Override
                    public void onClose(Status status, Metadata trailers) {
                        broken = status.isOk()
                                ? Wire.outOfOrder()
                                : Wire.failure(standby.member(), status.asException());
                        changed.accept(TailCall.this);
                    }
                },
                new Metadata());
        call.request(2 * ANSWERS_AT_ONCE);
    }

    /** For one thread at a time. */
    void send(TailPiece piece, Lsn end) {
        unconfirmed.addLast(end);
        call.sendMessage(piece);
    }

    int inFlight() {
        return unconfirmed.size();
    }

    Lsn confirmed() {
        return confirmed;
    }

    boolean isBroken() {
        return broken != null;
    }

    void requireUnbroken() {
        Failure cause = broken;
        if (cause != null) {
            throw cause;
        }
    }

    @Override
    public void close() {
        call.cancel("closed", null);
    }
}
