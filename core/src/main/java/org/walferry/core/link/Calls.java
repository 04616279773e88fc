package org.walferry.core.link;

import io.grpc.stub.ServerCallStreamObserver;
import io.grpc.stub.StreamObserver;
import java.io.Closeable;
import java.io.IOException;
import org.walferry.core.Failure;
import org.walferry.core.members.Member;

/** The serving end of a call: whatever goes wrong becomes a refusal with cause and fix, and a line in the log. */
public final class Calls {
    private Calls() {}

    public interface Reply<A> {
        A make() throws Exception;
    }

    /** Takes the messages of one call, one at a time. While it works on one, flow control holds the sender back. */
    public interface Receiver<Q> extends Closeable {
        /** True if the call has ended. */
        boolean take(Q message) throws Exception;
    }

    public static <A> void answer(StreamObserver<A> out, Reply<A> reply) {
        try {
            out.onNext(reply.make());
            out.onCompleted();
        } catch (Exception e) {
            refuse(out, MemberServer.caller(), e);
        }
    }

    /** The receiver is closed however the call ends. */
    public static <Q> StreamObserver<Q> receive(StreamObserver<?> out, Receiver<Q> receiver) {
        Member caller = MemberServer.caller();
        // With a handler set, answering a cancelled call is not an error.
        ((ServerCallStreamObserver<?>) out).setOnCancelHandler(() -> {});
        return new StreamObserver<>() {
            private boolean over;

            @Override
            public void onNext(Q message) {
                try {
                    if (!over && receiver.take(message)) {
                        end();
                        out.onCompleted();
                    }
                } catch (Exception e) {
                    end();
                    refuse(out, caller, e);
                }
            }

            @Override
            public void onError(Throwable cancelled) {
                end();
            }

            @Override
            public void onCompleted() {
                if (!over) {
                    end();
                    refuse(out, caller, Wire.outOfOrder());
                }
            }

            private void end() {
                try {
                    if (!over) {
                        over = true;
                        receiver.close();
                    }
                } catch (IOException e) {
                    Refusals.log(caller.name(), "cannot clean up after its call: " + e.getMessage());
                }
            }
        };
    }

    private static void refuse(StreamObserver<?> out, Member caller, Exception error) {
        if (!(error instanceof Wire.Busy || error instanceof Wire.Expected)) {
            Refusals.log(caller.name(), Failure.of(error).what().replaceFirst("^refused ", ""));
        }
        out.onError(Wire.refusal(error));
    }
}
