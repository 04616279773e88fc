package org.walferry.primary;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.NoSuchFileException;
import java.util.Optional;
import org.walferry.cluster.agent.Node;
import org.walferry.core.compression.Digest;
import org.walferry.core.compression.FrameSink;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.primary.ship.PrimaryContext;

/** The WAL that other members may fetch: finished files, and the open segment for a promotion or a rejoin. */
final class WalOffer {
    private final PrimaryContext primary;
    private final Node node;
    private volatile Lsn endOffered = Lsn.ZERO;

    WalOffer(PrimaryContext primary) {
        this.primary = primary;
        this.node = primary.node();
    }

    /** Returns the position up to which WAL can be fetched from now on. */
    Lsn extendToEndOfWal() throws IOException {
        endOffered = Lsn.max(endOffered, endOfWal());
        primary.position().note(endOffered);
        return endOffered;
    }

    void serve(WalName name, boolean allowPartial, FrameSink sink) throws IOException {
        SegmentSize size = node.segmentSize();
        if (name instanceof Segment segment
                && !node.archive().has(name)
                && size.numberOf(segment) >= primary.ready().completeBefore()) {
            Lsn end = allowPartial ? Lsn.max(endOffered, endWritten()) : endOffered;
            long length = end.minus(size.startOf(size.numberOf(segment)));
            if (length >= size.bytes() || (allowPartial && length > 0)) {
                primary.pgWal().compress(name, primary.pgWal().pathOf(name), length, sink, 1);
                return;
            }
            if (allowPartial) {
                // Unlike a refusal, this tells a rejoin that the segment was not pruned but never written.
                sink.finish(Digest.of(InputStream.nullInputStream(), 0));
                return;
            }
        } else if (primary.source().send(name, primary.ready().find(name), () -> sink, 1)) {
            return;
        }
        throw new NoSuchFileException(name.text());
    }

    private Lsn endWritten() throws IOException {
        Optional<Lsn> flushed = primary.position().lastKnown();
        return flushed.isPresent() ? flushed.get() : endOfWal();
    }

    /** If only PostgreSQL died, its last commits are still in {@code pg_wal}, and the promoting standby can have them. */
    private Lsn endOfWal() throws IOException {
        primary.ready().rescan();
        long complete = primary.ready().completeBefore();
        Lsn known = Lsn.max(
                node.segmentSize().startOf(complete),
                primary.position().lastKnown().orElse(Lsn.ZERO));
        TimelineHistory history = primary.source().history();
        boolean hasPrevious = primary.pgWal().holds(history.segmentFor(complete - 1, node.segmentSize()));
        return Lsn.max(known, primary.pgWal().endFrom(hasPrevious ? complete - 1 : complete, history));
    }
}
