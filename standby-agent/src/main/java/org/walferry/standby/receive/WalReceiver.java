package org.walferry.standby.receive;

import io.grpc.stub.StreamObserver;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.agent.Node;
import org.walferry.core.Failure;
import org.walferry.core.archive.TailFile;
import org.walferry.core.link.Calls;
import org.walferry.core.link.Wire;
import org.walferry.core.pack.Digest;
import org.walferry.core.pack.FrameSink;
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
            seal(fromTail, Wire.digest(packet.getDigest()));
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

    /** The tail becomes the segment only if it is whole and is what the primary's finished file holds. */
    private void seal(Segment segment, Digest expected) throws IOException {
        FrameSink store = node.archive().store(segment);
        FrameSink checked = new FrameSink() {
            @Override
            public void write(ByteBuffer frame) throws IOException {
                store.write(frame);
            }

            @Override
            public void finish(Digest digest) throws IOException {
                if (!digest.equals(expected)) {
                    throw new Failure(
                            "the tail of " + segment + " differs from the finished file",
                            "none is needed: the file is sent whole");
                }
                store.finish(digest);
            }

            @Override
            public void close() throws IOException {
                store.close();
            }
        };
        new TailFile(node.archive(), segment)
                .pack(
                        node.segmentSize().bytes(),
                        checked,
                        node.settings().compressionLevel().orElse(1));
    }

    @Override
    public void close() throws IOException {
        if (sink != null) {
            sink.close();
        }
    }
}
