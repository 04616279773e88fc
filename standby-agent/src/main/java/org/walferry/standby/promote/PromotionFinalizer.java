package org.walferry.standby.promote;

import java.io.IOException;
import java.nio.file.Files;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.agent.OperatorCommand;
import org.walferry.cluster.protocol.Decision;
import org.walferry.core.Failure;
import org.walferry.core.archive.AbandonedTimeline;
import org.walferry.core.archive.TailFile;
import org.walferry.core.pack.PackedOutput;
import org.walferry.core.pack.Zeros;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.status.PromotionReport;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalDirectory;
import org.walferry.core.wal.WalEvent;
import org.walferry.core.wal.WalName.History;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.recovery.layout.RecoveryLeftovers;
import org.walferry.recovery.replay.Received;
import org.walferry.recovery.replay.TriggerFile;
import org.walferry.standby.receive.ReceivedChain;

/** What is left to do once the server is writable, up to the change of role. Safe to repeat. */
final class PromotionFinalizer {
    private static final Logger LOG = LoggerFactory.getLogger(PromotionFinalizer.class);

    private final Node node;
    private final PgServer server;
    private final ReceivedChain chain;
    private final SegmentSize size;

    PromotionFinalizer(Node node, PgServer server, ReceivedChain chain) {
        this.node = node;
        this.server = server;
        this.chain = chain;
        size = node.segmentSize();
    }

    PromotionReport finish(Decision decision, int timeline, Instant writableAt, TriggerFile trigger)
            throws IOException {
        List<String> notes = new ArrayList<>(decision.allNotes());
        try {
            trigger.remove();
        } catch (IOException e) {
            notes.add("could not remove the trigger; do that by hand: "
                    + Failure.of(e).what());
        }
        WalDirectory pgWal = WalDirectory.of(server.pgdata(), node.archive().facts());
        History historyFile = new History(timeline);
        node.archive().store(historyFile, Files.readAllBytes(pgWal.pathOf(historyFile)));
        TimelineHistory history = node.archive().history(timeline);
        Lsn fork = history.origin().orElseThrow().at();
        Received received = chain.require();
        boolean stoppedShort = decision.mode() == Decision.Mode.FAST || decision.mode() == Decision.Mode.TARGET;

        Optional<WalEvent.Commit> lastCommit = new LastCommit(node.archive(), pgWal).before(fork, history);
        settleTails(received, fork, stoppedShort);
        new AbandonedTimeline(node.archive(), received.history(), history)
                .setAsideBeyondHole(received.next())
                .forEach((segment, place) ->
                        notes.add(segment + " lay beyond a hole and was never acknowledged; it is now " + place));
        try {
            RecoveryLeftovers.remove(server.pgdata(), decision.target().keySet());
            server.reload();
        } catch (IOException | Failure e) {
            notes.add("could not take the recovery settings out of force; the agent's next start tries again: "
                    + Failure.of(e).what());
        }
        PromotionReport report = new PromotionReport(
                decision.mode().name().toLowerCase(Locale.ROOT),
                timeline,
                fork,
                decision.decidedAt(),
                writableAt,
                Duration.between(decision.decidedAt(), writableAt).toMillis(),
                lastCommit.map(WalEvent.Commit::xid).orElse(null),
                lastCommit.map(WalEvent.Commit::time).orElse(null),
                stoppedShort ? Math.max(0, received.owed().minus(fork)) : 0,
                List.copyOf(notes));
        report.write(node.home().dir());
        LOG.info(
                "promoted: writable on timeline {} from {}; the last commit kept is of {}",
                timeline,
                fork,
                lastCommit.map(commit -> commit.time().toString()).orElse("an unknown time"));

        Optional<String> command = node.settings().onPromoteCommand();
        if (command.isPresent()) {
            report = report.noting(
                    OperatorCommand.run(node, "on_promote_command", command.get(), decision.oldPrimary(), node.name())
                            .note());
            report.write(node.home().dir());
        }
        return report;
    }

    /** A full tail before the fork is now part of this cluster's past, and no primary is left to confirm it. */
    private void settleTails(Received received, Lsn fork, boolean keepRest) throws IOException {
        chain.close();
        for (Segment segment : TailFile.segmentsIn(node.archive())) {
            TailFile tail = new TailFile(node.archive(), segment);
            if (size.numberOf(segment) < size.numberOf(fork) && !node.archive().has(segment)) {
                storePadded(tail, segment);
            } else if (keepRest || size.numberOf(segment) > size.numberOf(received.end())) {
                tail.setAside("unreplayed");
            }
            tail.delete();
        }
    }

    /** Replay got past its end, so all that it can lack is some of the zeros after a switch record. */
    private void storePadded(TailFile tail, Segment segment) throws IOException {
        try (PackedOutput output = new PackedOutput(node.archive().store(segment), 1)) {
            int length = tail.inspect().length();
            tail.read(length, output::write);
            for (long left = (long) size.bytes() - length;
                    left > 0;
                    left -= Zeros.upTo(left).remaining()) {
                output.write(Zeros.upTo(left));
            }
            output.finish();
        }
    }
}
