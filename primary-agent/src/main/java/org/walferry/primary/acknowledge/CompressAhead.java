package org.walferry.primary.acknowledge;

import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.agent.Parts;
import org.walferry.core.BackgroundTask;
import org.walferry.primary.ship.PrimaryContext;
import org.walferry.primary.wal.ReadyFile;

/** While the own archive is enough, fills it ahead of the archiver. Otherwise the links compress what they send. */
public final class CompressAhead implements Closeable {
    private static final int THREADS = 2;
    private static final int REACH = 64;
    private static final Duration RETRY = Duration.ofSeconds(1);
    private static final Duration NET = Duration.ofSeconds(10);

    private final Parts parts = new Parts();
    private final Set<ReadyFile> taken = ConcurrentHashMap.newKeySet();

    public CompressAhead(PrimaryContext primary, Acknowledger acknowledger) {
        Node node = primary.node();
        for (int thread = 1; thread <= THREADS; thread++) {
            parts.add(new BackgroundTask(
                    "archive " + thread,
                    primary.ready().changes(),
                    () -> acknowledger.requiredCopies() == 0 ? RETRY : NET,
                    node.problems(),
                    () -> {
                        if (acknowledger.requiredCopies() == 0 && !primary.isReplaced()) {
                            compressNext(primary);
                        }
                    }));
        }
    }

    private void compressNext(PrimaryContext primary) throws IOException {
        Optional<ReadyFile> next = primary.ready()
                .waiting()
                .limit(REACH)
                .filter(file -> !file.isStored() && taken.add(file))
                .findFirst();
        if (next.isPresent()) {
            try {
                primary.source()
                        .keep(
                                next.get(),
                                primary.node().settings().compressionLevel().orElse(1));
            } finally {
                taken.remove(next.get());
            }
        }
    }

    @Override
    public void close() {
        parts.close();
    }
}
