package org.walferry.standby;

import java.io.IOException;
import java.util.List;
import java.util.NavigableSet;
import java.util.concurrent.ConcurrentSkipListSet;
import org.walferry.cluster.agent.Node;
import org.walferry.core.Problem;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.recovery.replay.LiveStream;
import org.walferry.recovery.replay.Received;
import org.walferry.recovery.replay.Replay;
import org.walferry.standby.receive.ReceivedChain;

/** Fetches damaged or missing files again, and remembers those that no member could give until one can. */
final class WalRepair implements Replay.Source {
    private final Node node;
    private final ReceivedChain chain;
    private final LiveStream stream;
    private final NavigableSet<WalName> wanted = new ConcurrentSkipListSet<>();

    WalRepair(Node node, ReceivedChain chain, LiveStream stream) {
        this.stream = stream;
        this.node = node;
        this.chain = chain;
    }

    @Override
    public Received received() {
        return chain.require();
    }

    @Override
    public LiveStream stream() {
        return stream;
    }

    @Override
    public boolean repair(WalName name) throws IOException {
        boolean isTail = name instanceof Segment segment
                && node.segmentSize().numberOf(segment) >= received().next();
        if (isTail) {
            chain.recheckTails();
        }
        boolean repaired = node.peers().refetch(name, node.archive());
        if (!repaired && !isTail && node.archive().has(name)) {
            wanted.add(name);
        }
        return repaired;
    }

    /** Replay may have gone on from its own copy, but restores and other members still need the stored one. */
    void tryAgain() throws IOException {
        for (WalName name : List.copyOf(wanted)) {
            if (!isDamaged(name) || node.peers().refetch(name, node.archive())) {
                wanted.remove(name);
            }
        }
        node.problems()
                .set(
                        "damage",
                        wanted.stream()
                                .findFirst()
                                .map(
                                        name -> Problem.critical(
                                                "wal_damaged",
                                                name
                                                        + " is damaged in this archive, and no reachable member has a sound copy",
                                                "start the agent of a member that has it; failing that, take a new base backup with `walferry backup`")));
    }

    private boolean isDamaged(WalName name) throws IOException {
        // In this order, since retention may delete it meanwhile.
        return !node.archive().isSound(name) && node.archive().has(name);
    }
}
