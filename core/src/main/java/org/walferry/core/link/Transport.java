package org.walferry.core.link;

import io.grpc.ManagedChannel;
import io.grpc.netty.GrpcSslContexts;
import io.grpc.netty.NettyChannelBuilder;
import io.netty.channel.ChannelOption;
import io.netty.handler.ssl.SslContext;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.security.Security;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import org.walferry.core.members.Identity;
import org.walferry.core.members.Member;

/** The limits and timers that both ends of a link agree on, and the dialling end. */
public final class Transport {
    /** A frame is just over 1 MiB at worst. */
    public static final int MAX_MESSAGE_BYTES = 2 << 20;

    /** A link uses a dozen, and a long one two dozen. */
    public static final int MAX_CALLS_FOR_A_MEMBER = 32;

    /** What one call, and one connection, may have on its way unread. */
    public static final int WINDOW_BYTES = 2 << 20;

    /** Together these notice a silent link within 20 s; gRPC pings no more often than every 10 s. */
    static final int PING_SECONDS = 10;

    static final int PING_PATIENCE_SECONDS = 8;
    static final String PROTOCOL = "TLSv1.3";

    private static final int CONNECT_MILLIS = 3000;
    private static final Map<List<String>, SslContext> CLIENT_CONTEXTS = new ConcurrentHashMap<>();

    static {
        // The default is two threads and two buffer pools for each core, which a large host would pay for in memory.
        System.setProperty("io.netty.eventLoopThreads", "2");
        System.setProperty("io.netty.allocator.numDirectArenas", "2");
        System.setProperty("io.netty.allocator.numHeapArenas", "1");
        // A standby may come back under a new address.
        Security.setProperty("networkaddress.cache.ttl", "2");
        Security.setProperty("networkaddress.cache.negative.ttl", "1");
    }

    private Transport() {}

    /** Must run before netty is first used. */
    public static void prepare() {}

    /** A channel is thrown away once it fails: a new one looks the name up again, and knows no back-off. */
    public static ManagedChannel dial(Member member, Identity identity) throws IOException {
        InetSocketAddress address =
                new InetSocketAddress(member.address().host(), member.address().port());
        if (address.isUnresolved()) {
            throw new Wire.Unreachable(member, "its host name is unknown", null);
        }
        return NettyChannelBuilder.forAddress(address)
                .overrideAuthority(Identity.HOST_NAME)
                .sslContext(clientContext(member, identity))
                .withOption(ChannelOption.CONNECT_TIMEOUT_MILLIS, CONNECT_MILLIS)
                .keepAliveTime(PING_SECONDS, TimeUnit.SECONDS)
                .keepAliveTimeout(PING_PATIENCE_SECONDS, TimeUnit.SECONDS)
                .keepAliveWithoutCalls(true)
                .flowControlWindow(WINDOW_BYTES)
                .maxInboundMessageSize(MAX_MESSAGE_BYTES)
                .disableRetry()
                .build();
    }

    private static SslContext clientContext(Member member, Identity identity) {
        X509Certificate own = identity.certificate();
        return CLIENT_CONTEXTS.computeIfAbsent(
                List.of(member.certificate(), own.getSerialNumber().toString()), key -> {
                    try {
                        return GrpcSslContexts.forClient()
                                .keyManager(identity.privateKey(), identity.chain())
                                .trustManager(
                                        new PinnedTrust(chain -> chain.get(0).equals(member.x509())))
                                .protocols(PROTOCOL)
                                .build();
                    } catch (IOException e) {
                        throw new UncheckedIOException(e);
                    }
                });
    }
}
