package org.walferry.core.link;

import io.grpc.Attributes;
import io.grpc.Context;
import io.grpc.Contexts;
import io.grpc.ForwardingServerCallListener;
import io.grpc.Grpc;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.Status;
import java.security.cert.X509Certificate;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import java.util.stream.Stream;
import javax.net.ssl.SSLPeerUnverifiedException;
import javax.net.ssl.SSLSession;
import org.walferry.core.Failure;
import org.walferry.core.members.Member;
import org.walferry.proto.v1.PeerGrpc;

/** Names the member behind each call. A connection outlives a removal, so the handshake's check is not enough. */
final class MemberAuthentication implements ServerInterceptor {
    static final Context.Key<Member> CALLER = Context.key("member");

    private final Membership membership;
    private final Map<String, Semaphore> callsLeft = new ConcurrentHashMap<>();

    MemberAuthentication(Membership membership) {
        this.membership = membership;
    }

    @Override
    public <Q, A> ServerCall.Listener<Q> interceptCall(
            ServerCall<Q, A> call, Metadata headers, ServerCallHandler<Q, A> next) {
        boolean describes = PeerGrpc.getDescribeMethod()
                .getFullMethodName()
                .equals(call.getMethodDescriptor().getFullMethodName());
        Optional<Member> caller = callerOf(call.getAttributes())
                .filter(it -> it.kind() == Caller.Kind.MEMBER || describes)
                .map(Caller::member);
        if (caller.isEmpty()) {
            return refuse(
                    call, Status.PERMISSION_DENIED, "a call", "it is not from a member", "invite it on the primary");
        }
        Semaphore calls =
                callsLeft.computeIfAbsent(caller.get().name(), name -> new Semaphore(Transport.MAX_CALLS_FOR_A_MEMBER));
        if (!calls.tryAcquire()) {
            String why = "it has " + Transport.MAX_CALLS_FOR_A_MEMBER + " calls open";
            return refuse(call, Status.RESOURCE_EXHAUSTED, caller.get().name(), why, "let some of them end");
        }
        var listener = Contexts.interceptCall(Context.current().withValue(CALLER, caller.get()), call, headers, next);
        return new ForwardingServerCallListener.SimpleForwardingServerCallListener<>(listener) {
            @Override
            public void onComplete() {
                calls.release();
                super.onComplete();
            }

            @Override
            public void onCancel() {
                calls.release();
                super.onCancel();
            }
        };
    }

    Optional<Caller> callerOf(Attributes connection) {
        SSLSession session = connection.get(Grpc.TRANSPORT_ATTR_SSL_SESSION);
        try {
            return session == null
                    ? Optional.empty()
                    : Caller.of(
                            Stream.of(session.getPeerCertificates())
                                    .map(X509Certificate.class::cast)
                                    .toList(),
                            membership.roster());
        } catch (SSLPeerUnverifiedException e) {
            return Optional.empty();
        }
    }

    private static <Q> ServerCall.Listener<Q> refuse(
            ServerCall<Q, ?> call, Status status, String who, String why, String fix) {
        Refusals.log(who, why);
        call.close(
                status.withDescription(new Failure("refused " + who + ": " + why, fix).getMessage()), new Metadata());
        return new ServerCall.Listener<>() {};
    }
}
