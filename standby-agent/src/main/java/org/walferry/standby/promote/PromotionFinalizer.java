package org.walferry.standby.promote;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.protocol.Decision;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.Problem.Severity;
import org.walferry.core.archive.AbandonedTimeline;
import org.walferry.core.archive.TailFile;
import org.walferry.core.compression.CompressedOutput;
import org.walferry.core.compression.DamagedFileException;
import org.walferry.core.compression.Zeros;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.status.PromotionReport;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.SegmentStream;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalDirectory;
import org.walferry.core.wal.WalName.History;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.core.wal.WalScanner;
import org.walferry.recovery.layout.RecoveryLeftovers;
import org.walferry.recovery.leftbehind.LeftBehindWal;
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
        NewTimeline opened = NewTimeline.store(node, server, timeline);
        TimelineHistory history = opened.history();
        Lsn fork = opened.fork();
        Received received = chain.require();
        // A delayed server may have opened before a fork that the chain has followed.
        Lsn parting = received.history().partingFrom(history).orElse(fork);
        long unreplayed = keepUnreplayed(decision.mode(), received, parting, notes);
        storeFullTails(Lsn.max(parting, received.end()));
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
        // An attempt that was killed has measured from tails that may be gone now.
        PromotionReport report =
                earlierReport(timeline, fork).orElse(opened.report(decision, writableAt, unreplayed, notes));
        report.write(node.home().dir());
        clearTails(parting);
        LOG.info(
                "promoted: writable on timeline {} from {}; the last commit kept is of {}",
                timeline,
                fork,
                opened.lastCommit().map(commit -> commit.time().toString()).orElse("an unknown time"));

        return opened.announce(decision, report);
    }

    private Optional<PromotionReport> earlierReport(int timeline, Lsn fork) throws IOException {
        try {
            return PromotionReport.newest(node.home().dir())
                    .filter(earlier ->
                            earlier.timeline() == timeline && earlier.forkLsn().equals(fork));
        } catch (Failure damaged) {
            return Optional.empty();
        }
    }

    /** For a server that opened while no agent looked: PostgreSQL writes the history file as recovery ends. */
    Instant recoveryEndedAt(int timeline) throws IOException {
        return Files.getLastModifiedTime(
                        WalDirectory.of(server.pgdata(), node.archive().facts()).pathOf(new History(timeline)))
                .toInstant();
    }

    /** Returns how much the server did not replay. The start of a record that never came whole does not count. */
    private long keepUnreplayed(Decision.Mode mode, Received received, Lsn parting, List<String> notes)
            throws IOException {
        long bytes = Math.max(0, received.owed().minus(parting));
        if (bytes == 0) {
            return 0;
        }
        if (mode == Decision.Mode.FAST || mode == Decision.Mode.TARGET) {
            notes.add("the WAL after " + parting + " was not replayed; "
                    + LeftBehindWal.keepQuietly(node.archive(), received, parting));
            return bytes;
        }
        Optional<Problem> commits = LeftBehindWal.keep(node.archive(), received, parting, Severity.CRITICAL);
        commits.ifPresent(problem -> {
            LOG.error("{}; fix: {}", problem.message(), problem.fix());
            notes.add("PostgreSQL accepted writes before it had replayed everything: " + problem.message() + "; "
                    + problem.fix());
        });
        return commits.isPresent() || received.owed().isAfter(received.end()) || hasRecordAfter(parting, received)
                ? bytes
                : 0;
    }

    private boolean hasRecordAfter(Lsn parting, Received received) throws IOException {
        long first = size.numberOf(parting);
        try (InputStream wal = new SegmentStream(first, number -> received.open(node.archive(), number))) {
            return WalScanner.endOfRecordFrom(node.archive().facts(), size.startOf(first), wal, parting)
                    .isAfter(parting);
        } catch (DamagedFileException | NoSuchFileException unreadable) {
            return true;
        }
    }

    /** No primary is left to confirm them, and stored segments after them must not seem to lie beyond a hole. */
    private void storeFullTails(Lsn end) throws IOException {
        chain.close();
        for (Segment segment : TailFile.segmentsIn(node.archive())) {
            if (size.numberOf(segment) < size.numberOf(end) && !node.archive().has(segment)) {
                storePadded(new TailFile(node.archive(), segment), segment);
            }
        }
    }

    /** Only one is deleted whose every byte is in a stored segment, or before the fork. */
    private void clearTails(Lsn parting) throws IOException {
        for (Segment segment : TailFile.segmentsIn(node.archive())) {
            TailFile tail = new TailFile(node.archive(), segment);
            if (!node.archive().has(segment)
                    && size.startOf(size.numberOf(segment))
                            .plus(tail.inspect().owed())
                            .isAfter(parting)) {
                tail.setAside("unreplayed");
            }
            tail.delete();
        }
    }

    /** The WAL goes on after it, so all that it can lack is some of the zeros after a switch record. */
    private void storePadded(TailFile tail, Segment segment) throws IOException {
        try (CompressedOutput output = new CompressedOutput(node.archive().store(segment), 1)) {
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
