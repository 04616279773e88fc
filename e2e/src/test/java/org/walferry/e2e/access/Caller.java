package org.walferry.e2e.access;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import com.google.protobuf.ByteString;
import io.grpc.ManagedChannel;
import io.grpc.Status;
import io.grpc.StatusException;
import io.grpc.stub.BlockingClientCall;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import org.walferry.core.compression.CompressedOutput;
import org.walferry.core.compression.Digest;
import org.walferry.core.compression.FrameSink;
import org.walferry.core.home.Home;
import org.walferry.core.link.Transport;
import org.walferry.core.link.Wire;
import org.walferry.core.members.Identity;
import org.walferry.core.members.Member;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Wait;
import org.walferry.proto.v1.FetchRequest;
import org.walferry.proto.v1.Packet;
import org.walferry.proto.v1.PeerGrpc;
import org.walferry.proto.v1.Position;
import org.walferry.proto.v1.ShippingGrpc;
import org.walferry.proto.v1.WalHeader;

/** The test as a caller of one of its own agents. */
record Caller(ManagedChannel channel) {
    static Caller as(Identity identity, Node callee, Lab lab) throws IOException {
        Member member = Home.open(callee.home()).roster().member(callee.name()).orElseThrow();
        return over(Transport.dial(member, identity), lab);
    }

    static Caller over(ManagedChannel channel, Lab lab) {
        lab.closing(channel::shutdownNow);
        return new Caller(channel);
    }

    ShippingGrpc.ShippingBlockingV2Stub shipping() {
        return ShippingGrpc.newBlockingV2Stub(channel).withDeadlineAfter(Wait.LIMIT);
    }

    /** Any member may ask this, so it shows who counts as one. */
    List<Packet> fetch(String name) throws StatusException, InterruptedException {
        BlockingClientCall<?, Packet> call = startFetch(name);
        List<Packet> packets = new ArrayList<>();
        while (call.hasNext()) {
            packets.add(call.read());
        }
        return packets;
    }

    BlockingClientCall<?, Packet> startFetch(String name) {
        return PeerGrpc.newBlockingV2Stub(channel)
                .withDeadlineAfter(Wait.LIMIT)
                .fetch(FetchRequest.newBuilder().setName(name).build());
    }

    Position storeWal(String name, List<Packet> content) throws StatusException, InterruptedException {
        BlockingClientCall<Packet, Position> call = shipping().storeWal();
        call.write(header(name));
        return conclude(call, content);
    }

    static Packet header(String name) {
        return Packet.newBuilder().setWal(WalHeader.newBuilder().setName(name)).build();
    }

    static <Q, A> A conclude(BlockingClientCall<Q, A> call, List<Q> messages)
            throws StatusException, InterruptedException {
        for (Q message : messages) {
            call.write(message);
        }
        return call.read();
    }

    /** The frames of this content, and then its digest. */
    static List<Packet> compressed(byte[] content) throws IOException {
        List<Packet> packets = new ArrayList<>();
        FrameSink sink = new FrameSink() {
            @Override
            public void write(ByteBuffer frame) {
                packets.add(
                        Packet.newBuilder().setFrame(ByteString.copyFrom(frame)).build());
            }

            @Override
            public void finish(Digest digest) {
                packets.add(Wire.packet(digest));
            }

            @Override
            public void close() {}
        };
        try (CompressedOutput output = new CompressedOutput(sink, 1)) {
            output.write(content);
            output.finish();
        }
        return packets;
    }

    /** The status with which a call fails, as it must. */
    static Status refusalOf(Callable<?> call) {
        StatusException refusal = catchThrowableOfType(StatusException.class, call::call);
        assertThat(refusal).as("the call's refusal").isNotNull();
        return refusal.getStatus();
    }
}
