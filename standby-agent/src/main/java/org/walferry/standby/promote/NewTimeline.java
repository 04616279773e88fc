package org.walferry.standby.promote;

import java.io.IOException;
import java.nio.file.Files;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.agent.OperatorCommand;
import org.walferry.cluster.protocol.Decision;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.status.PromotionReport;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalDirectory;
import org.walferry.core.wal.WalEvent;
import org.walferry.core.wal.WalName;

/** What every way of becoming the primary does once its server accepts writes. Safe to repeat. */
record NewTimeline(Node node, TimelineHistory history, Optional<WalEvent.Commit> lastCommit) {
    /** Stores the history file that the server has written. */
    static NewTimeline store(Node node, PgServer server, int timeline) throws IOException {
        WalDirectory pgWal = WalDirectory.of(server.pgdata(), node.archive().facts());
        WalName.History file = new WalName.History(timeline);
        node.archive().store(file, Files.readAllBytes(pgWal.pathOf(file)));
        TimelineHistory history = node.archive().history(timeline);
        Lsn fork = history.origin().orElseThrow().at();
        return new NewTimeline(node, history, new LastCommit(node.archive(), pgWal).before(fork, history));
    }

    Lsn fork() {
        return history.origin().orElseThrow().at();
    }

    PromotionReport report(Decision decision, Instant writableAt, long unreplayedBytes, List<String> notes) {
        return new PromotionReport(
                decision.mode().name().toLowerCase(Locale.ROOT),
                history.timeline(),
                fork(),
                decision.decidedAt(),
                writableAt,
                Math.max(0, Duration.between(decision.decidedAt(), writableAt).toMillis()),
                lastCommit.map(WalEvent.Commit::xid).orElse(null),
                lastCommit.map(WalEvent.Commit::time).orElse(null),
                unreplayedBytes,
                List.copyOf(notes));
    }

    /** Runs {@code on_promote_command}, if it is set, and adds how that went to the stored report. */
    PromotionReport announce(Decision decision, PromotionReport report) throws IOException {
        Optional<String> command = node.settings().onPromoteCommand();
        if (command.isEmpty()) {
            return report;
        }
        PromotionReport noted = report.noting(
                OperatorCommand.run(node, "on_promote_command", command.get(), decision.oldPrimary(), node.name())
                        .note());
        noted.write(node.home().dir());
        return noted;
    }
}
