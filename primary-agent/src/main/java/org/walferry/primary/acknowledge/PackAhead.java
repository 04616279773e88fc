package org.walferry.primary.acknowledge;

import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.walferry.core.Chore;
import org.walferry.core.agent.Node;
import org.walferry.core.agent.Parts;
import org.walferry.primary.ship.Cargo;
import org.walferry.primary.wal.ReadyFile;

/** While the own archive is enough, fills it ahead of the archiver. Otherwise the links pack what they send. */
public final class PackAhead implements Closeable {
    private static final int THREADS = 2;
    private static final int REACH = 64;
    private static final Duration RETRY = Duration.ofSeconds(1);
    private static final Duration NET = Duration.ofSeconds(10);

    private final Parts parts = new Parts();
    private final Set<ReadyFile> taken = ConcurrentHashMap.newKeySet();

    public PackAhead(Cargo cargo, Acknowledger acknowledger) {
        Node node = cargo.node();
        for (int thread = 1; thread <= THREADS; thread++) {
            parts.add(new Chore(
                    "archive " + thread,
                    cargo.ready().changes(),
                    () -> acknowledger.requiredCopies() == 0 ? RETRY : NET,
                    node.problems(),
                    () -> {
                        if (acknowledger.requiredCopies() == 0 && !cargo.isReplaced()) {
                            packNext(cargo);
                        }
                    }));
        }
    }

    private void packNext(Cargo cargo) throws IOException {
        Optional<ReadyFile> next = cargo.ready()
                .waiting()
                .limit(REACH)
                .filter(file -> !file.isStored() && taken.add(file))
                .findFirst();
        if (next.isPresent()) {
            try {
                cargo.source()
                        .keep(
                                next.get(),
                                cargo.node().settings().compressionLevel().orElse(1));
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
