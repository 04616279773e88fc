package org.walferry.core.link;

import io.grpc.Attributes;
import io.grpc.BindableService;
import io.grpc.Server;
import io.grpc.ServerServiceDefinition;
import io.grpc.ServerTransportFilter;
import io.grpc.netty.GrpcSslContexts;
import io.grpc.netty.NettyServerBuilder;
import io.grpc.util.MutableHandlerRegistry;
import io.netty.channel.AdaptiveRecvByteBufAllocator;
import io.netty.channel.ChannelOption;
import io.netty.handler.ssl.ClientAuth;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import java.io.Closeable;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.event.Level;
import org.walferry.core.Failure;
import org.walferry.core.Threads;
import org.walferry.core.members.Identity;
import org.walferry.core.members.Member;
import org.walferry.core.settings.HostPort;

/** The port on which a node takes calls from the other members. Its services change with the node's role. */
public final class MemberServer implements Closeable {
    static {
        Transport.prepare();
    }

    /** About a frame of compressed WAL. Each read passes through all of netty's handlers, whatever its size. */
    private static final int LARGEST_READ_BYTES = 1 << 18;

    private final MutableHandlerRegistry services = new MutableHandlerRegistry();
    private final ExecutorService threads = Threads.growingPool("serve");
    private final Server server;

    public MemberServer(HostPort listen, Membership membership) throws IOException {
        InetSocketAddress address = listen.isWildcard()
                ? new InetSocketAddress(listen.port())
                : new InetSocketAddress(listen.host(), listen.port());
        MemberAuthentication authentication = new MemberAuthentication(membership);
        try {
            server = NettyServerBuilder.forAddress(address)
                    .sslContext(context(membership))
                    .addTransportFilter(new FailedHandshakes())
                    .intercept(authentication)
                    .addStreamTracerFactory(new OversizedMessages(authentication))
                    .fallbackHandlerRegistry(services)
                    .executor(threads)
                    .handshakeTimeout(Transport.PING_SECONDS, TimeUnit.SECONDS)
                    .keepAliveTime(Transport.PING_SECONDS, TimeUnit.SECONDS)
                    .keepAliveTimeout(Transport.PING_PATIENCE_SECONDS, TimeUnit.SECONDS)
                    .permitKeepAliveTime(1, TimeUnit.SECONDS)
                    .permitKeepAliveWithoutCalls(true)
                    .withChildOption(
                            ChannelOption.RECVBUF_ALLOCATOR,
                            new AdaptiveRecvByteBufAllocator(64, 2048, LARGEST_READ_BYTES))
                    .flowControlWindow(Transport.WINDOW_BYTES)
                    .maxInboundMessageSize(Transport.MAX_MESSAGE_BYTES)
                    .maxConcurrentCallsPerConnection(2 * Transport.MAX_CALLS_FOR_A_MEMBER)
                    .build()
                    .start();
        } catch (IOException e) {
            Throwable cause = Objects.requireNonNullElse(e.getCause(), e);
            throw new Failure(
                    "cannot listen on " + listen + ": "
                            + Objects.requireNonNullElse(cause.getMessage(), "no such address"),
                    "stop what uses that port, or set `listen` in walferry.toml to a free port of this host",
                    e);
        }
    }

    /** The member whose call this thread is serving. Only {@code Describe} is open to one that is not listed. */
    public static Member caller() {
        return Objects.requireNonNull(MemberAuthentication.CALLER.get());
    }

    /** Serves it until the result is closed. */
    public Closeable offer(BindableService service) {
        ServerServiceDefinition definition = service.bindService();
        services.addService(definition);
        return () -> services.removeService(definition);
    }

    private static SslContext context(Membership membership) throws IOException {
        Identity identity = membership.identity();
        return GrpcSslContexts.configure(SslContextBuilder.forServer(identity.privateKey(), identity.certificate()))
                .trustManager(new PinnedTrust(chain -> admits(membership, chain)))
                .clientAuth(ClientAuth.REQUIRE)
                .protocols(Transport.PROTOCOL)
                .build();
    }

    private static boolean admits(Membership membership, List<X509Certificate> chain) {
        boolean member = Caller.of(chain, membership.roster()).isPresent();
        if (!member) {
            Refusals.log(
                    "a connection as " + chain.get(0).getSubjectX500Principal().getName(),
                    "its certificate is not a member's; it was removed, or belongs to another cluster");
        }
        return member;
    }

    @Override
    public void close() {
        try {
            server.shutdownNow().awaitTermination(5, TimeUnit.SECONDS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
        Threads.stop(threads);
    }

    /** gRPC does not tell of a failed handshake, but a connection that never got ready ends without attributes. */
    private static final class FailedHandshakes extends ServerTransportFilter {
        @Override
        public void transportTerminated(@Nullable Attributes attributes) {
            if (attributes == null) {
                // No warning: a member whose agent stops, or changes its role, breaks off whatever it was dialling.
                Refusals.log(
                        Level.INFO,
                        "a connection",
                        "it showed no member's certificate over TLS 1.3, or broke off the handshake");
            }
        }
    }
}
