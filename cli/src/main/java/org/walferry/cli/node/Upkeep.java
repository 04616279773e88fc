package org.walferry.cli.node;

import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Chore;
import org.walferry.core.agent.Node;
import org.walferry.core.agent.Parts;
import org.walferry.core.history.Indexer;
import org.walferry.core.retention.Pruner;

/** The slow background work on an archive, the same for either role. */
final class Upkeep implements Closeable {
    private static final Logger LOG = LoggerFactory.getLogger(Upkeep.class);

    private final Parts parts = new Parts();

    Upkeep(Node node) {
        parts.add(new Chore("prune", Duration.ofSeconds(5), node.problems(), () -> prune(node)));
        parts.add(new Chore("schedule", Duration.ofSeconds(2), node.problems(), new DrillSchedule(node)::runIfDue));
        Indexer indexer = new Indexer(node.archive());
        parts.add(new Chore("index", Duration.ofSeconds(30), node.problems(), indexer::catchUp));
    }

    private static void prune(Node node) throws IOException {
        new Pruner(node.archive(), WalNeeds.retention(node.home()))
                .prune(WalNeeds.oldestNeeded(node.home()))
                .filter(result -> !result.backups().isEmpty())
                .ifPresent(result -> LOG.info(
                        "pruned base backups {} and the WAL before {}", result.backups(), result.walKeptFrom()));
    }

    @Override
    public void close() {
        parts.close();
    }
}
