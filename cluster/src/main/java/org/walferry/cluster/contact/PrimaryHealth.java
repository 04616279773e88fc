package org.walferry.cluster.contact;

import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.function.LongSupplier;
import org.walferry.core.Problem;
import org.walferry.core.link.Wire;
import org.walferry.proto.v1.Heartbeat;

/** What the heartbeats say is wrong on the primary, for someone who watches only this standby. */
public final class PrimaryHealth {
    /** Longer than a restart takes. Counted from one heartbeat to another, so that silence proves nothing. */
    static final Duration PATIENCE = Duration.ofSeconds(10);

    private static final String DOWN = "primary_down";
    private static final String TROUBLE = "primary_trouble";

    private final LongSupplier nanoTime;
    private Heartbeat last = Heartbeat.getDefaultInstance();
    private boolean ailing;
    private long since;
    private boolean lasting;

    PrimaryHealth(LongSupplier nanoTime) {
        this.nanoTime = nanoTime;
    }

    /** Whether a problem of this node only tells of the primary's. */
    public static boolean isHearsay(Problem problem) {
        return problem.code().equals(DOWN) || problem.code().equals(TROUBLE);
    }

    synchronized void note(Heartbeat beat) {
        long now = nanoTime.getAsLong();
        since = ailing ? since : now;
        last = beat;
        ailing = !beat.getHandingOver() && (beat.getOpenSegment() == 0 || beat.getOwnTroublesCount() > 0);
        lasting = ailing && now - since >= PATIENCE.toNanos();
    }

    /** For a link that has gone silent. */
    synchronized void forget() {
        ailing = false;
        lasting = false;
    }

    /** An earlier release names none of its troubles, but its port and its open segment tell of the worst. */
    synchronized Optional<Problem> problem(String primary, String failOver) {
        if (!lasting) {
            return Optional.empty();
        }
        List<Problem> theirs =
                last.getOwnTroublesList().stream().map(Wire::problem).toList();
        if (last.getPostgresPort() == 0
                || theirs.stream().anyMatch(problem -> problem.code().equals("postgres_down"))) {
            return Optional.of(Problem.critical(
                    DOWN,
                    "PostgreSQL on the primary, " + primary + ", is not running, or takes no writes",
                    "start it on " + primary + "; if it cannot be started, keep it down and " + failOver));
        }
        if (theirs.isEmpty()) {
            return Optional.of(Problem.critical(
                    TROUBLE,
                    "PostgreSQL on the primary, " + primary
                            + ", is starting or stopping, does not let its agent in, or does not archive through it",
                    "see `walferry status` on " + primary));
        }
        Problem first = theirs.get(0);
        return Optional.of(Problem.critical(
                TROUBLE,
                "the primary, " + primary + ", reports " + first.code()
                        + (theirs.size() > 1 ? " and " + (theirs.size() - 1) + " more" : "") + ": " + first.message(),
                "on " + primary + ": " + first.fix()));
    }
}
