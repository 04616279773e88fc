package org.walferry.standby.receive;

import io.grpc.stub.StreamObserver;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.agent.Node;
import org.walferry.core.Failure;
import org.walferry.core.compression.TailDecoder;
import org.walferry.core.link.Calls;
import org.walferry.core.wal.Lsn;
import org.walferry.proto.v1.Position;
import org.walferry.proto.v1.TailPiece;

/** The open segments coming in, each piece answered once it is on disk. */
final class TailReceiver implements Calls.Receiver<TailPiece> {
    private final Node node;
    private final ReceivedChain chain;
    private final Runnable admit;
    private final StreamObserver<Position> out;
    private final Semaphore decoders;
    private @Nullable TailDecoder decoder;

    TailReceiver(Node node, ReceivedChain chain, Runnable admit, Semaphore decoders, StreamObserver<Position> out) {
        this.decoders = decoders;
        this.node = node;
        this.chain = chain;
        this.admit = admit;
        this.out = out;
    }

    @Override
    public boolean take(TailPiece piece) throws IOException {
        admit.run();
        node.requireRoom();
        if (decoder == null) {
            if (!decoders.tryAcquire()) {
                throw new Failure("refused a tail: too many are open already", "let one of them end");
            }
            decoder = new TailDecoder();
        }
        ByteBuffer bytes = decoder.decode(piece.getPacked().asReadOnlyByteBuffer(), piece.getLength());
        chain.appendTail(piece.getTimeline(), new Lsn(piece.getStartLsn()), bytes, piece.getPadding());
        admit.run();
        node.traffic().addCompressed(piece.getPacked().size());
        out.onNext(chain.position());
        return false;
    }

    @Override
    public void close() {
        if (decoder != null) {
            decoder.close();
            decoders.release();
        }
    }
}
