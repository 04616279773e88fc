package org.walferry.node.replaced;

import java.io.IOException;
import java.time.Duration;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Consumer;
import org.walferry.cluster.protocol.Decision;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.protocol.RoleState;
import org.walferry.cluster.store.Roles;
import org.walferry.core.Clock;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.Problems;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.home.FormerPrimary;
import org.walferry.core.home.Home;
import org.walferry.core.members.Term;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.status.PromotionReport;

/** {@code promote} where the data directory is a former primary's. The {@link ReplacementDriver} carries it out. */
public record Failback(Home home, Roles roles, Problems problems, AutoRejoin rejoin, Clock clock) {
    private static final Duration LOOK_EVERY = Duration.ofMillis(250);

    /** Long enough for the driver to try again twice. */
    private static final Duration WHILE_FAILING = Duration.ofSeconds(12);

    /** Whether this is the only way to promote the node. */
    public boolean applies() throws IOException {
        MemberState state = roles.state();
        return state.role() instanceof RoleState.Replaced
                || state.isFenced()
                || isUnderWay(state)
                || (state.role() instanceof RoleState.Standby && hasHeardNothingSinceSwitchover());
    }

    /** Returns once the node is the primary. */
    public PromotionReport run(Decision.Mode mode, boolean force, Consumer<String> notes)
            throws IOException, InterruptedException {
        Term against = roles.roster().term();
        requireOrderIsSound(mode, force);
        roles.report(new Event.FailbackOrdered(against));
        notes.accept(
                against.primary().equals(roles.self())
                        ? "opening on a new timeline with this node's own WAL, and without the lease"
                        : "failing back with this node's own WAL; what was written on timeline " + against.timeline()
                                + " of " + against.primary() + " is not fetched");
        Deadline giveUpAt = clock.after(WHILE_FAILING);
        while (!roles.changes().await(() -> !isUnderWay(roles.state()), LOOK_EVERY)) {
            Optional<Problem> failure = problems.about(ReplacementDriver.SUBJECT);
            if (failure.isEmpty()) {
                giveUpAt = clock.after(WHILE_FAILING);
            } else if (giveUpAt.hasPassed()) {
                throw new Failure(
                        "the failback is ordered, and the agent keeps trying: "
                                + failure.get().message(),
                        failure.get().fix());
            }
        }
        if (!roles.state().isPrimary()) {
            throw new Failure(
                    "the failback has lapsed, since "
                            + Objects.requireNonNullElse(roles.state().lapse(), "this node's role has changed"),
                    "look at `walferry status`, then decide again");
        }
        return PromotionReport.newest(home.dir()).orElseThrow();
    }

    private void requireOrderIsSound(Decision.Mode mode, boolean force) throws IOException {
        MemberState state = roles.state();
        if (mode != Decision.Mode.SMART) {
            throw new Failure(
                    "this node has a former primary's data, and opens only at the end of its own WAL",
                    "leave out --fast and any target; for an earlier moment, use `walferry restore --as-primary`");
        }
        if (isUnderWay(state)) {
            return;
        }
        String successor = state.roster().primary();
        if (!force && state.isFenced()) {
            throw roles.failover()
                    .problem()
                    .map(Problem::asFailure)
                    .orElse(new Failure("this node has its lease again", "see `walferry status`"));
        }
        if (!force) {
            throw roles.advice()
                    .filter(advice -> state.role() instanceof RoleState.Replaced)
                    .map(advice -> advice.problem().asFailure())
                    .orElse(new Failure(
                            "this node handed over to " + successor + ", and has had no WAL from it yet",
                            "start the agent on " + successor + "; if it is lost for good, add --force"));
        }
        if (rejoin.isRunning()) {
            throw new Failure(
                    "this node is rejoining " + successor + ", since when_replaced = rejoin",
                    "see `walferry status`; once it is a standby, `walferry switchover` makes it the primary");
        }
        PgServer server = home.server().orElseThrow();
        if (!new ReplacedServer(home, server, clock).isWhole()) {
            throw new Failure(
                    server.pgdata() + " no longer holds this node's data",
                    "promote a standby, or run `walferry restore --as-primary`");
        }
    }

    private boolean hasHeardNothingSinceSwitchover() throws IOException {
        Optional<PgServer> server = home.server();
        Archive archive = home.archive();
        return server.isPresent()
                && FormerPrimary.recognise(home, server.get(), archive.facts()).isPresent()
                && ChainMark.read(archive).isEmpty();
    }

    private static boolean isUnderWay(MemberState state) {
        return state.decision()
                .filter(it -> it.mode() == Decision.Mode.FAILBACK)
                .isPresent();
    }
}
