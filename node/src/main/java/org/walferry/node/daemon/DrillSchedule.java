package org.walferry.node.daemon;

import java.io.IOException;
import java.time.Duration;
import java.util.Optional;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.Node;
import org.walferry.core.Problem;
import org.walferry.core.Progress;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.backup.BackupStore;
import org.walferry.recovery.drill.Drill;
import org.walferry.recovery.drill.DrillReport;

/** Runs a drill every {@code drill_every}, and keeps a failed one in sight until another passes. */
final class DrillSchedule {
    private final Node node;

    DrillSchedule(Node node) {
        this.node = node;
    }

    void runIfDue() throws IOException, InterruptedException {
        Optional<Duration> every = node.settings().drillEvery();
        Optional<DrillReport> last = DrillReport.last(node.home().dir());
        boolean due = every.filter(wait -> last.filter(report -> report.startedAt()
                                .plus(wait)
                                .isAfter(node.clock().now()))
                        .isEmpty())
                .isPresent();
        if (due
                && ChainMark.read(node.archive()).filter(ChainMark::seeded).isPresent()
                && node.home().server().isPresent()
                && !new BackupStore(node.archive()).complete().isEmpty()) {
            DrillReport report = Drill.run(node.home(), Drill.Options.SCHEDULED, Progress.NONE);
            LoggerFactory.getLogger(DrillSchedule.class)
                    .info("the scheduled drill {}", report.passed() ? "passed" : "failed");
            report.warnings()
                    .forEach(warning -> LoggerFactory.getLogger(DrillSchedule.class)
                            .warn("the drill warns: {}; fix: {}", warning.message(), warning.fix()));
        }
        node.problems()
                .set(
                        "last drill",
                        DrillReport.last(node.home().dir())
                                .flatMap(DrillReport::failure)
                                .map(why -> Problem.warning(
                                        "drill_failed",
                                        "the last drill failed: " + why,
                                        "correct that, and run `walferry drill` again")));
    }
}
