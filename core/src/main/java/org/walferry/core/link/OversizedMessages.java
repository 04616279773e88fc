package org.walferry.core.link;

import io.grpc.Attributes;
import io.grpc.Metadata;
import io.grpc.ServerStreamTracer;
import io.grpc.Status;
import org.walferry.core.members.Member;
import org.walferry.core.settings.Sizes;

/** gRPC refuses an oversized message before any service sees it, and tells only a tracer why the call ended. */
final class OversizedMessages extends ServerStreamTracer.Factory {
    private final MemberAuthentication authentication;

    OversizedMessages(MemberAuthentication authentication) {
        this.authentication = authentication;
    }

    @Override
    public ServerStreamTracer newServerStreamTracer(String method, Metadata headers) {
        return new ServerStreamTracer() {
            private volatile Attributes connection = Attributes.EMPTY;

            @Override
            public void serverCallStarted(ServerCallInfo<?, ?> call) {
                connection = call.getAttributes();
            }

            @Override
            public void streamClosed(Status status) {
                // Too many calls are refused with the same code.
                if (status.getCode() == Status.Code.RESOURCE_EXHAUSTED
                        && String.valueOf(status.getDescription()).contains("exceeds maximum size")) {
                    Refusals.log(
                            authentication
                                    .callerOf(connection)
                                    .map(Caller::member)
                                    .map(Member::name)
                                    .orElse("a call"),
                            "it sent a message of more than " + Sizes.format(Transport.MAX_MESSAGE_BYTES));
                }
            }
        };
    }
}
