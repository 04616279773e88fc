package org.walferry.standby.receive;

import io.grpc.stub.StreamObserver;
import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.agent.Node;
import org.walferry.core.compression.FrameSink;
import org.walferry.core.link.Calls;
import org.walferry.core.link.Wire;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.proto.v1.Packet;
import org.walferry.proto.v1.Position;

/** One archive file coming in. */
final class WalReceiver implements Calls.Receiver<Packet> {
    private final Node node;
    private final ReceivedChain chain;
    private final Runnable admit;
    private final StreamObserver<Position> out;
    private @Nullable FrameSink sink;
    private @Nullable Segment fromTail;

    WalReceiver(Node node, ReceivedChain chain, Runnable admit, StreamObserver<Position> out) {
        this.node = node;
        this.chain = chain;
        this.admit = admit;
        this.out = out;
    }

    @Override
    public boolean take(Packet packet) throws IOException {
        admit.run();
        if (fromTail != null && packet.hasDigest()) {
            chain.seal(
                    fromTail,
                    Wire.digest(packet.getDigest()),
                    node.settings().compressionLevel().orElse(1));
        } else if (sink == null) {
            begin(packet);
            return false;
        } else if (!Wire.feed(packet, sink)) {
            node.traffic().addCompressed(packet.getFrame().size());
            return false;
        }
        chain.advance();
        admit.run();
        node.traffic().addFile(packet.getDigest().getSize());
        out.onNext(chain.position());
        return true;
    }

    private void begin(Packet packet) throws IOException {
        if (!packet.hasWal() || fromTail != null) {
            throw Wire.outOfOrder();
        }
        WalName name = WalName.parse(packet.getWal().getName());
        chain.require();
        node.requireRoom();
        if (packet.getWal().getFromTail() && name instanceof Segment segment) {
            fromTail = segment;
        } else {
            sink = node.archive().receive(name);
        }
    }

    @Override
    public void close() throws IOException {
        if (sink != null) {
            sink.close();
        }
    }
}
