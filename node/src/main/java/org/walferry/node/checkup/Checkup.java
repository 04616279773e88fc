package org.walferry.node.checkup;

import io.grpc.StatusException;
import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.store.Roles;
import org.walferry.core.Failure;
import org.walferry.core.Threads;
import org.walferry.core.checkup.Finding;
import org.walferry.core.checkup.ServerFacts;
import org.walferry.core.checkup.SyncRules;
import org.walferry.core.home.Home;
import org.walferry.core.json.Json;
import org.walferry.core.link.Peers;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.settings.Durations;
import org.walferry.core.status.Status;
import org.walferry.proto.v1.CheckupGrpc;
import org.walferry.proto.v1.Description;
import org.walferry.proto.v1.ExamineRequest;
import org.walferry.proto.v1.Probe;
import org.walferry.recovery.databases.DatabaseExam;

/** One run of {@code walferry check}, over all members. Good for one use. */
public final class Checkup {
    private static final Duration CLOCK_TOLERANCE = Duration.ofSeconds(2);
    private static final Duration CALL_LIMIT = Probes.LIMIT.multipliedBy(3);
    private static final String ROUND_TRIP = "round-trip";
    private static final Set<String> ON_THE_WAY = Set.of("link", "agent", "postgres", "settings", "room");

    private final Home home;
    private final Status own;
    private final Peers peers;
    private final List<Finding> findings = new ArrayList<>();

    /** @param roundTripMillis from the switch until the last member had done its part; null if one did not */
    public record Report(boolean ok, @Nullable Long roundTripMillis, List<Finding> findings) {}

    private record Arrival(String stage, Duration after) {}

    private interface RemoteCall<A> {
        A make(CheckupGrpc.CheckupBlockingV2Stub stub) throws StatusException;
    }

    public Checkup(Home home, Status own, Peers peers) {
        this.home = home;
        this.own = own;
        this.peers = peers;
    }

    /** The ignored settings, and {@code pg_hba.conf}, may differ between servers; {@code synchronous_commit} may also be off. */
    public Report run(Set<String> ignored) throws IOException, InterruptedException {
        Roster roster = home.roster();
        if (!Roles.read(home).isMember() || roster.member(roster.primary()).isEmpty()) {
            // No member would answer a removed node, and without a primary there is nothing to compare with.
            findings.addAll(new SelfExam(home, own).run().findings());
            return new Report(!hasFault(), null, List.copyOf(findings));
        }
        Map<Member, SelfExam.Result> exams = onEach(roster.members(), "link", member -> () -> examine(member));
        Member primary = roster.requirePrimary();
        ServerFacts model = exams.containsKey(primary) ? exams.get(primary).server() : null;
        DatabaseExam.Result databases =
                exams.containsKey(primary) ? exams.get(primary).databases() : null;
        exams.forEach((member, exam) -> {
            findings.addAll(
                    databases == null || exam.databases() == null || member.equals(primary)
                            ? exam.findings()
                            : DatabaseRules.compare(
                                    member.name(), exam.findings(), exam.databases(), databases, ignored));
            if (exams.containsKey(primary)) {
                findings.addAll(EtcdExam.compare(
                        member.name(),
                        exam.failover(),
                        primary.name(),
                        exams.get(primary).failover()));
            }
            if (model != null && exam.server() != null && !member.equals(primary)) {
                findings.addAll(new Drift(member.name(), exam.server(), model, ignored).judge());
            }
        });
        if (ignored.contains(SyncRules.LEVEL)) {
            findings.removeIf(finding -> SyncRules.blamesOnlyTheLevel(finding.message()));
        }
        if (roster.members().size() == 1) {
            findings.add(
                    Finding.fault(primary.name(), "members", "there is no standby", "add one with `walferry invite`"));
        }
        // With a part of its way known to be broken, the segment would only be waited for.
        boolean wayIsClear = findings.stream()
                .noneMatch(it -> it.verdict() == Finding.Verdict.FAULT && ON_THE_WAY.contains(it.check()));
        Long roundTrip = wayIsClear ? roundTrip(primary, roster.members()) : null;
        List<String> names = roster.members().stream().map(Member::name).toList();
        findings.sort(Comparator.comparing(finding -> names.indexOf(finding.member())));
        return new Report(!hasFault(), roundTrip, List.copyOf(findings));
    }

    private SelfExam.Result examine(Member member) throws IOException, InterruptedException {
        if (isSelf(member)) {
            return new SelfExam(home, own).run();
        }
        String json = call(member, stub -> stub.examine(ExamineRequest.getDefaultInstance()))
                .getJson();
        SelfExam.Result theirs = Json.read(json, SelfExam.Result.class);
        List<Finding> all =
                new ArrayList<>(List.of(Finding.ok(member.name(), "link", "answers at " + member.address())));
        all.addAll(theirs.findings());
        // Timed on a connection that is already open, so that the handshake does not blur it.
        long asked = System.currentTimeMillis();
        Description description = peers.describe(member);
        all.add(judgeClock(member.name(), asked, description.getClockMillis(), System.currentTimeMillis()));
        if (!description.getTail().equals(own.tail()) || description.getRequiredCopies() != own.requiredCopies()) {
            all.add(Finding.warning(
                    member.name(),
                    "walferry.toml",
                    "tail or required_copies differs from " + own.name() + "'s, so a switchover would be refused",
                    "set them alike on all members, and restart the agents"));
        }
        return new SelfExam.Result(all, theirs.server(), theirs.databases(), theirs.failover());
    }

    static Finding judgeClock(String member, long askedMillis, long theirMillis, long answeredMillis) {
        Duration offset =
                Duration.ofMillis(Math.max(0, Math.max(askedMillis - theirMillis, theirMillis - answeredMillis)));
        return offset.compareTo(CLOCK_TOLERANCE) <= 0
                ? Finding.ok(member, "clock", "within " + Durations.format(CLOCK_TOLERANCE) + " of this host's")
                : Finding.fault(
                        member,
                        "clock",
                        "its clock is " + Durations.format(offset)
                                + " off this host's, which misleads apply_delay and target times",
                        "keep both hosts in time with NTP");
    }

    private @Nullable Long roundTrip(Member primary, List<Member> members) throws InterruptedException {
        Probe probe;
        try {
            probe = isSelf(primary)
                    ? new Probes(home).send()
                    : call(primary, stub -> stub.sendProbe(ExamineRequest.getDefaultInstance()));
        } catch (Failure | IOException | SQLException e) {
            findings.add(Finding.fault(primary.name(), ROUND_TRIP, e));
            return null;
        }
        long sent = System.nanoTime();
        Map<Member, Arrival> arrivals = onEach(
                members,
                ROUND_TRIP,
                member -> () -> new Arrival(
                        isSelf(member)
                                ? new Probes(home).await(probe)
                                : call(member, stub -> stub.awaitProbe(probe)).getReached(),
                        Duration.ofNanos(System.nanoTime() - sent)));
        arrivals.forEach((member, arrival) -> findings.add(Finding.ok(
                member.name(),
                ROUND_TRIP,
                probe.getSegment() + " " + arrival.stage + " after " + Durations.format(arrival.after))));
        return arrivals.size() < members.size()
                ? null
                : arrivals.values().stream()
                        .mapToLong(it -> it.after.toMillis())
                        .max()
                        .orElseThrow();
    }

    /** Works on all members at once. One that fails gets a fault, and is left out of the result. */
    private <T> Map<Member, T> onEach(List<Member> members, String check, Function<Member, Callable<T>> work)
            throws InterruptedException {
        Map<Member, FutureTask<T>> tasks = new LinkedHashMap<>();
        members.forEach(member -> tasks.put(member, new FutureTask<>(work.apply(member))));
        tasks.values().forEach(task -> Threads.start("check", task));
        Map<Member, T> results = new LinkedHashMap<>();
        for (Map.Entry<Member, FutureTask<T>> task : tasks.entrySet()) {
            try {
                results.put(task.getKey(), task.getValue().get());
            } catch (ExecutionException e) {
                findings.add(Finding.fault(task.getKey().name(), check, e));
            }
        }
        return results;
    }

    private <A> A call(Member member, RemoteCall<A> call) throws IOException, InterruptedException {
        return peers.call(
                member,
                peer -> call.make(
                        CheckupGrpc.newBlockingV2Stub(peer.getChannel()).withDeadlineAfter(CALL_LIMIT)));
    }

    private boolean isSelf(Member member) {
        return member.name().equals(own.name());
    }

    private boolean hasFault() {
        return findings.stream().anyMatch(finding -> finding.verdict() == Finding.Verdict.FAULT);
    }
}
