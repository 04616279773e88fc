package org.walferry.node.http;

import java.time.Duration;
import java.util.Objects;
import java.util.Optional;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Problem;
import org.walferry.core.status.Status;

/** Judges a node by whether the work that it has is getting done. It learns that from one look to the next. */
final class Health {
    static final Duration PATIENCE = Duration.ofSeconds(60);

    private final Duration applyDelay;
    private final LongSupplier nanoTime;
    private final Work shipping = new Work();
    private final Work hearing = new Work();
    private final Work seeding = new Work();
    private final Work replay = new Work();

    Health(Duration applyDelay, LongSupplier nanoTime) {
        this.applyDelay = applyDelay;
        this.nanoTime = nanoTime;
    }

    /** Why the node is unhealthy, if it is. */
    synchronized Optional<String> complaint(Status status) {
        boolean isPrimary = status.role().equals("primary");
        Status.Backlog backlog = status.backlog();
        Double lag = status.replayLagSeconds();
        boolean unshipped = shipping.isStuck(backlog != null && backlog.files() > 0, status.durableLsn());
        boolean cutOff = hearing.isStuck(!isPrimary && !status.exposure().known(), status.durableLsn());
        boolean unseeded = seeding.isStuck(status.state().equals("seeding"), status.seeding());
        boolean unreplayed = replay.isStuck(lag != null && lag > applyDelay.toSeconds(), status.replayedLsn());

        Optional<Problem> critical = status.problems().stream()
                .filter(problem -> problem.severity() == Problem.Severity.CRITICAL)
                .findFirst();
        if (critical.isPresent()) {
            return Optional.of(critical.get().code());
        }
        if (!status.postgresRunning()
                && !status.role().equals("archive-only")
                && !status.state().equals("seeding")) {
            return Optional.of("postgres_down");
        }
        if (unshipped) {
            return Optional.of("shipping_stalled");
        }
        if (unseeded) {
            return Optional.of("seeding_stalled");
        }
        if (unreplayed) {
            return Optional.of("replay_stalled");
        }
        return cutOff ? Optional.of("primary_silent") : Optional.empty();
    }

    /** Something that must move while there is anything to do. */
    private final class Work {
        private boolean wasPending;
        private @Nullable Object position;
        private long since;

        boolean isStuck(boolean pending, @Nullable Object newPosition) {
            long now = nanoTime.getAsLong();
            if (!wasPending || !Objects.equals(position, newPosition)) {
                since = now;
            }
            wasPending = pending;
            position = newPosition;
            return pending && now - since >= PATIENCE.toNanos();
        }
    }
}
