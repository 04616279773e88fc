package org.walferry.cluster.protocol;

import java.util.List;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Collectors;
import org.walferry.cluster.lease.Fitness;
import org.walferry.cluster.lease.LeaseNote;
import org.walferry.cluster.lease.LeaseRecord;
import org.walferry.cluster.lease.LeaseRecord.Phase;
import org.walferry.cluster.lease.MemberId;
import org.walferry.cluster.lease.Pause;
import org.walferry.cluster.lease.Slate;
import org.walferry.cluster.lease.Slate.Suspension;
import org.walferry.cluster.lease.Tenure;
import org.walferry.core.Problem;
import org.walferry.core.status.Status;

/** What {@code status} says of automatic failover: whether one would happen now, to whom, and if not why not. */
public record FailoverOutlook(Status.Failover status, Optional<Problem> problem, Optional<Problem> etcdProblem) {
    private static final String FORCE =
            "to fail over all the same, and accept what may be lost, run `walferry promote` on the standby with the most WAL";

    private record Hindrance(String why, String fix) {}

    public static FailoverOutlook of(MemberState state, Moment now) {
        if (!LeaseRules.applies(state)) {
            return new FailoverOutlook(Status.Failover.manual(), Optional.empty(), Optional.empty());
        }
        LeaseDraft view = new LeaseDraft(new Draft(state, now));
        List<MemberId> candidates = view.slate().map(Slate::candidates).orElse(List.of());
        Optional<MemberId> successor =
                candidates.stream().filter(it -> wouldTakeOver(view, it)).findFirst();
        Optional<Hindrance> pause = pause(view);
        Optional<Hindrance> hindrance = pause.or(() -> hindrance(view, successor.isPresent()));

        Optional<Problem> problem;
        if (state.isFenced()) {
            problem = Optional.of(fenced(view));
        } else if (state.decision().isPresent()) {
            problem = held(view, state);
        } else if (pause.isPresent()) {
            problem = pause.map(
                    it -> Problem.warning("failover_paused", "automatic failover is paused: " + it.why(), it.fix()));
        } else {
            problem = hindrance
                    .filter(it -> state.isPrimary() || state.role() instanceof RoleState.Standby)
                    .map(it -> unavailable(view, it));
        }
        Status.Failover status = new Status.Failover(
                view.terms.auto() ? "auto" : "manual",
                hindrance.isEmpty(),
                hindrance.isEmpty() ? successor.orElseThrow().name() : null,
                hindrance.map(Hindrance::why).orElse(null),
                pause.isPresent(),
                candidates.stream().map(MemberId::name).toList(),
                view.etcd.answers() && view.etcd.record() != null
                        ? view.etcd.record().holder().name()
                        : null,
                view.etcd.answers(),
                state.isFenced());
        return new FailoverOutlook(status, problem, Optional.ofNullable(view.etcd.trouble()));
    }

    /** The primary hears each round from every member. A standby does only while the lease is in doubt. */
    private static boolean wouldTakeOver(LeaseDraft view, MemberId candidate) {
        if (candidate.equals(view.self)) {
            return Takeover.obstacle(view).isEmpty();
        }
        return view.notes
                .since(candidate, view.lately())
                .map(LeaseNote::willing)
                .orElse(!view.isInOffice() && !Takeover.isInDoubt(view));
    }

    private static Optional<Hindrance> pause(LeaseDraft view) {
        Pause pause = view.memory.pause();
        String primary = view.term().primary();
        if (pause.state() == Pause.State.AFTER_TOO_MANY) {
            return because(
                    "there were " + Pause.FAILOVERS_AN_HOUR + " failovers within an hour",
                    "find their cause in the members' logs, then run `walferry auto-failover resume`");
        } else if (pause.isOn()) {
            return because("an operator asked for that on " + pause.by(), "run `walferry auto-failover resume`");
        } else if (!view.isInOffice()
                && view.slate()
                        .filter(it -> it.suspension() == Suspension.AGENT_STOPPED)
                        .isPresent()) {
            return because(
                    "the agent of " + primary + " was stopped while its PostgreSQL ran",
                    "start that agent; if " + primary + " is lost, run `walferry promote` on a standby");
        }
        return Optional.empty();
    }

    private static Optional<Hindrance> hindrance(LeaseDraft view, boolean hasSuccessor) {
        String primary = view.term().primary();
        Slate slate = view.slate().orElse(null);
        LeaseRecord record = view.etcd.record();
        if (view.terms.auto() && !view.etcd.answers() && !(view.isInOffice() && hasSuccessor)) {
            return because("etcd does not answer " + view.member.name, "correct what etcd_unavailable names");
        } else if (view.memory.knowsTermAfter(view.term())) {
            return because(
                    "a later primary exists, of which no member has told this one yet",
                    "see that the members reach each other");
        } else if (slate == null) {
            return because(
                    primary + " has not taken the lease",
                    "set failover = \"auto\" on " + primary + ", with the same etcd, and restart its agent");
        } else if (slate.candidates().isEmpty()) {
            return Optional.of(noCandidate(slate));
        } else if (record != null && record.phase() == Phase.OPENING) {
            String holder = record.holder().name();
            return because(
                    holder + " has the lease, and its PostgreSQL may have opened",
                    "see `walferry status` on " + holder);
        } else if (!view.isInOffice() && view.record().isEmpty() && !Takeover.isOneReadBehind(view)) {
            return because(
                    "etcd has no record of this cluster, or an older one than this member has seen",
                    "see that " + primary
                            + " runs and has the same etcd_endpoints and etcd_prefix; it then writes the record again");
        }
        List<MemberId> away = awayFromQuorum(view, slate);
        if (!away.isEmpty()) {
            return because(
                    "tail = sync, and " + MemberId.names(away) + " may hold confirmed commits and cannot be asked",
                    "start the agent on " + MemberId.names(away));
        }
        return hasSuccessor
                ? Optional.empty()
                : because(
                        slate.candidates().stream()
                                .map(it -> whyUnwilling(view, it))
                                .collect(Collectors.joining("; ")),
                        "see `walferry status` on " + MemberId.names(slate.candidates()));
    }

    private static List<MemberId> awayFromQuorum(LeaseDraft view, Slate slate) {
        if (view.isInOffice() && slate.quorum() != null) {
            return slate.quorum()
                    .lacking(standby -> Optional.ofNullable(view.slating.lags().get(standby))
                            .filter(lag -> lag.absentMillis() > 0)
                            .isEmpty());
        }
        return Takeover.isInDoubt(view) ? Takeover.lacking(view.member, view.member.contacts.answers()) : List.of();
    }

    private static String whyUnwilling(LeaseDraft view, MemberId candidate) {
        Fitness fitness = candidate.equals(view.self)
                ? Takeover.fitness(view)
                : view.notes
                        .since(candidate, view.lately())
                        .map(LeaseNote::fitness)
                        .orElse(null);
        if (fitness == null) {
            return candidate.name() + " does not answer";
        }
        return fitness != Fitness.FIT
                ? fitness.about(candidate.name())
                : candidate.name() + " gave a promotion up lately, or does not find the lease in its etcd";
    }

    private static Hindrance noCandidate(Slate slate) {
        String primary = slate.term().primary();
        return switch (slate.suspension()) {
            case GRACE ->
                new Hindrance(
                        "no standby has caught up with " + primary + " since its promotion",
                        "rejoin the old primary, or add a standby");
            case SWITCHOVER -> new Hindrance("a switchover is under way", "see `walferry status` on " + primary);
            case MANUAL ->
                new Hindrance(
                        Fitness.MANUAL.about(primary), "set failover alike on all members, and restart their agents");
            case NO_GUARD -> new Hindrance("the guard cannot run on " + primary, "see `walferry status` there");
            case PAUSED, AGENT_STOPPED ->
                new Hindrance(
                        primary + " has not named a candidate since failover was paused",
                        "see that its agent and its PostgreSQL run");
            case NONE ->
                slate.standings().isEmpty()
                        ? new Hindrance(
                                primary + " has not named a candidate",
                                "see that its PostgreSQL runs, and that it has a standby")
                        : new Hindrance(
                                new TreeMap<>(slate.standings())
                                        .entrySet().stream()
                                                .map(it -> it.getValue().about(it.getKey()))
                                                .collect(Collectors.joining("; ")),
                                "correct that for one standby; `walferry status` there says more");
        };
    }

    private static Problem unavailable(LeaseDraft view, Hindrance hindrance) {
        boolean lost = !view.isInOffice()
                && view.record().filter(view::hasRunOut).isPresent()
                && view.now >= view.bidding.promisedUntil();
        return lost
                ? Problem.critical(
                        "failover_blocked",
                        "the lease of " + view.term().primary() + " has run out, and nobody takes over: "
                                + hindrance.why(),
                        hindrance.fix() + "; " + FORCE)
                : Problem.warning(
                        "failover_unavailable",
                        "no automatic failover would happen now: " + hindrance.why(),
                        hindrance.fix()
                                + (view.isInOffice()
                                        ? ""
                                        : "; if " + view.term().primary()
                                                + " is lost, run `walferry promote` on a standby"));
    }

    private static Optional<Problem> held(LeaseDraft view, MemberState state) {
        Decision decision = state.decision().orElseThrow();
        PromotionProgress.Round round = state.promotion().canvass().last();
        if (!decision.automatic()
                || round == null
                || !(state.role() instanceof RoleState.Promoting)
                || state.lease().leaveOf(decision) == LeaseState.Leave.GRANTED) {
            return Optional.empty();
        }
        List<MemberId> away = Takeover.lacking(view.member, round.answers());
        if (away.isEmpty() && view.etcd.answers()) {
            return Optional.empty();
        }
        return Optional.of(Problem.critical(
                "failover_blocked",
                "the automatic failover waits for "
                        + (away.isEmpty() ? "etcd" : MemberId.names(away) + ", which may hold confirmed commits"),
                "bring that back; or run `walferry promote` here, which goes on without it"));
    }

    private static Problem fenced(LeaseDraft view) {
        String force = "run `walferry promote --force` here";
        String fenced = "this primary is fenced, and its PostgreSQL takes no writes: ";
        Slate known = view.memory.known();
        LeaseRecord record = view.etcd.record();
        String successor = known != null && known.term().isAfter(view.term())
                ? known.term().primary()
                : record != null && record.phase() != Phase.HELD
                        ? record.holder().name()
                        : null;
        if (successor != null) {
            return Problem.critical(
                    "primary_fenced",
                    fenced + successor + " has the lease",
                    "let the members reach each other, and this node learns how that went; only if " + successor
                            + " is lost for good, " + force);
        }
        String rivals = MemberId.names(
                view.state().tenureIn(view.term()).map(Tenure::rivals).orElse(List.of()));
        return Problem.critical(
                "primary_fenced",
                fenced + "its lease ran out",
                "unless a standby takes over, it starts again by itself after twice failover_after, once it reaches etcd"
                        + (rivals.isEmpty() ? "" : " or " + rivals) + "; only if none of them will be back, " + force);
    }

    private static Optional<Hindrance> because(String why, String fix) {
        return Optional.of(new Hindrance(why, fix));
    }
}
