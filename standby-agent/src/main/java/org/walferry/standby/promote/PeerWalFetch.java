package org.walferry.standby.promote;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.protocol.Effect;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.WalPosition;
import org.walferry.core.Failure;
import org.walferry.core.archive.ConflictFailure;
import org.walferry.core.archive.TailFile;
import org.walferry.core.members.Member;
import org.walferry.core.pack.FrameSink;
import org.walferry.core.pack.PackedFile;
import org.walferry.core.pack.VerifyingSink;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalName.History;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.standby.receive.ReceivedChain;

/** Takes the WAL that another member has beyond ours, for as long as it arrives. */
final class PeerWalFetch {
    private final Node node;
    private final ReceivedChain chain;
    private final Effect.FetchWal order;
    private final SegmentSize size;

    PeerWalFetch(Node node, ReceivedChain chain, Effect.FetchWal order) {
        this.node = node;
        this.chain = chain;
        this.order = order;
        size = node.segmentSize();
    }

    Event.FetchEnded run() throws InterruptedException {
        String name = order.member().name();
        Lsn before = chain.require().end();
        List<String> notes = new ArrayList<>();
        boolean diverged = false;
        try {
            take(order.member(), order.upTo());
        } catch (IOException | Failure e) {
            diverged = e instanceof ConflictFailure;
            notes.add("an attempt to take WAL from " + name + " failed: "
                    + Failure.of(e).what());
        }
        if (chain.require().end().isAfter(before)) {
            notes.add("took the WAL from " + before + " to " + chain.require().end() + " from " + name);
        }
        return new Event.FetchEnded(order.stamp(), name, diverged, notes);
    }

    private void take(Member member, WalPosition upTo) throws IOException, InterruptedException {
        if (upTo.timeline() > chain.require().history().timeline()) {
            History file = new History(upTo.timeline());
            node.peers().fetch(member, file, false, node.archive().receive(file));
            chain.follow(node.archive().history(file.timeline()));
        }
        // It may still be on an ancestor of our timeline, under whose name it then has the fork's segment.
        TimelineHistory theirs = node.archive().history(upTo.timeline());
        while (chain.require().end().isBefore(upTo.end())) {
            long number = size.numberOf(chain.require().end());
            Segment segment = theirs.segmentFor(number, size);
            if (number == size.numberOf(upTo.end())) {
                takeTail(member, segment, upTo.end());
                return;
            }
            node.peers().fetch(member, segment, false, node.archive().receive(segment));
            chain.advance();
            if (size.numberOf(chain.require().end()) == number) {
                throw new Failure(
                        segment + " does not continue this node's WAL", "see `walferry status` on " + member.name());
            }
        }
    }

    private void takeTail(Member member, Segment segment, Lsn end) throws IOException, InterruptedException {
        Path compressed = node.archive().temporaryFile(segment.text());
        try {
            FrameSink sink = new VerifyingSink(
                    PackedFile.create(compressed, segment.text()), segment.text(), size.bytes(), start -> {});
            node.peers().fetch(member, segment, true, sink);
            long number = size.numberOf(segment);
            int timeline = chain.require().history().segmentFor(number, size).timeline();
            try (InputStream content = PackedFile.read(compressed, segment.text())) {
                Lsn at = size.startOf(number);
                while (at.isBefore(end)) {
                    byte[] piece = content.readNBytes((int) Math.min(TailFile.MAX_ENTRY_BYTES, end.minus(at)));
                    if (piece.length == 0) {
                        return;
                    }
                    chain.appendTail(timeline, at, ByteBuffer.wrap(piece), 0);
                    at = at.plus(piece.length);
                }
            }
        } finally {
            Files.deleteIfExists(compressed);
        }
    }
}
