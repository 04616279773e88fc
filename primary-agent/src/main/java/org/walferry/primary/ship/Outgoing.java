package org.walferry.primary.ship;

import io.grpc.StatusException;
import io.grpc.stub.BlockingClientCall;
import java.io.InterruptedIOException;
import org.walferry.core.link.Wire;
import org.walferry.core.members.Member;

/** A streaming call to a standby. Sending blocks under flow control, and a failed call throws why it failed. */
final class Outgoing<Q, A> implements AutoCloseable {
    private final Member member;
    private final BlockingClientCall<Q, A> call;

    Outgoing(Member member, BlockingClientCall<Q, A> call) {
        this.member = member;
        this.call = call;
    }

    void send(Q message) throws InterruptedIOException {
        try {
            if (!call.write(message)) {
                receive();
                throw Wire.outOfOrder();
            }
        } catch (StatusException e) {
            throw Wire.failure(member, e);
        } catch (InterruptedException e) {
            throw interrupted();
        }
    }

    A receive() throws InterruptedIOException {
        try {
            A answer = call.read();
            if (answer == null) {
                throw Wire.outOfOrder();
            }
            return answer;
        } catch (StatusException e) {
            throw Wire.failure(member, e);
        } catch (InterruptedException e) {
            throw interrupted();
        }
    }

    /** Sends the last message, and waits for the answer. */
    A conclude(Q message) throws InterruptedIOException {
        send(message);
        return receive();
    }

    static InterruptedIOException interrupted() {
        Thread.currentThread().interrupt();
        return new InterruptedIOException("the link was closed");
    }

    @Override
    public void close() {
        call.cancel("closed", null);
    }
}
