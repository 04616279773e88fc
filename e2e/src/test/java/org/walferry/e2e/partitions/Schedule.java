package org.walferry.e2e.partitions;

import static org.walferry.e2e.partitions.Cluster.FAILOVER_AFTER;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.walferry.core.settings.TailMode;
import org.walferry.e2e.partitions.Network.Cut;

/** Every choice of the run, from its seed. The groups of faults say what the product promises under each. */
final class Schedule {
    /** A fault with its time in a round. */
    record Timed(Fault fault, Duration start, Duration length) {
        Duration end() {
            return start.plus(length);
        }

        boolean clashesWith(Timed other) {
            return !Collections.disjoint(fault.parts(), other.fault.parts());
        }
    }

    /** Those that leave no connection working, whoever made it. */
    private static final List<Cut> COMPLETE_CUTS = List.of(Cut.SILENT, Cut.OUTBOUND, Cut.INBOUND, Cut.REFUSED);

    private static final Duration LONG_ENOUGH_TO_FAIL_OVER = FAILOVER_AFTER.plusSeconds(2);
    private static final int DRAWS = 40;

    private final Cluster cluster;
    private final Faults faults;
    private final Random random;
    private final Map<String, List<Integer>> decks = new HashMap<>();

    Schedule(Cluster cluster, long seed) {
        this.cluster = cluster;
        faults = new Faults(cluster);
        random = new Random(seed);
    }

    /** Harmless: whatever happens to etcd and the ways to it, while the hosts are well and reach each other. */
    List<Timed> etcdTrouble() {
        Fault outage = deal(
                "outage",
                List.of(
                        faults::etcdDown,
                        faults::etcdAllFrozen,
                        () -> faults.etcdFrozen(cluster.etcd().leader()),
                        () -> faults.fromEtcd(anyCut(), cluster.primary(), cluster.etcdHosts())));
        return overlapping(List.of(throughout(outage)), 12, this::onEtcd);
    }

    /** Harmless: whatever happens to the standbys, while the primary reaches a majority of etcd with its leader. */
    List<Timed> standbyTrouble() {
        int follower = (cluster.etcd().leader() + 1 + random.nextInt(2)) % 3;
        List<Timed> first = List.of(
                throughout(faults.betweenHosts(anyCut(), cluster.primary(), List.of(anyStandby()))),
                throughout(random.nextBoolean() ? faults.etcdKilled(follower) : faults.etcdFrozen(follower)));
        return overlapping(first, 12, () -> onHost(anyStandby()));
    }

    /** Harmless as long as it is short, except that an agent which was stopped cleanly may stay away. */
    Timed hiccup() {
        Host primary = cluster.primary();
        Duration brief = upTo(FAILOVER_AFTER.dividedBy(3));
        return deal(
                "hiccup",
                List.of(
                        () -> atOnce(faults.agentKilled(primary), Duration.ZERO),
                        () -> atOnce(faults.agentFrozen(primary), brief),
                        () -> atOnce(faults.guardKilled(primary), Duration.ZERO),
                        () -> atOnce(faults.postgresFrozen(primary), brief),
                        () -> atOnce(faults.postgresRestarted(primary), Duration.ZERO),
                        () -> atOnce(faults.postgresCrashedAndStarted(primary), Duration.ZERO),
                        () -> atOnce(faults.partition(anyCut(), List.of(primary.namespace())), brief)));
    }

    /** Harmless. */
    List<Timed> upgrade() {
        return List.of(throughout(faults.agentStopped(cluster.primary())));
    }

    /** Another server must take over while this lasts. */
    Fault fatal() {
        Host primary = cluster.primary();
        Namespace own = primary.namespace();
        List<Supplier<Fault>> kinds = new ArrayList<>(List.of(
                () -> faults.hostLost(primary),
                () -> faults.allKilled(primary),
                () -> faults.postgresCrashed(primary),
                () -> faults.postgresFrozen(primary),
                () -> faults.agentKilled(primary),
                () -> faults.agentFrozen(primary),
                () -> faults.partition(any(COMPLETE_CUTS), List.of(own, anyEtcdHost())),
                () -> faults.cut(
                        "cut from etcd and one standby", any(COMPLETE_CUTS), List.of(own), etcdAnd(anyStandby()))));
        COMPLETE_CUTS.forEach(how -> kinds.add(() -> faults.partition(how, List.of(own))));
        if (cluster.mode() == TailMode.SYNC) {
            kinds.add(() -> faults.unguarded(primary));
        }
        return deal("fatal " + cluster.mode(), kinds);
    }

    /** One that a failover must get by with: the standbys still reach a majority of etcd. */
    Fault besideAFailover(Fault fatal) {
        // A partition may have taken a member already.
        return fatal.kind().startsWith("partition")
                ? faults.guardKilled(cluster.primary())
                : any(List.<Supplier<Fault>>of(
                                () -> faults.etcdKilled(random.nextInt(3)),
                                () -> faults.etcdFrozen(random.nextInt(3)),
                                () -> faults.fromEtcd(anyCut(), anyStandby(), List.of(anyEtcdHost()))))
                        .get();
    }

    /** Any outcome that is safe will do: anything, anywhere, around a fault that would call for a failover. */
    List<Timed> storm() {
        Timed first = new Timed(fatal(), upTo(FAILOVER_AFTER), FAILOVER_AFTER.plus(upTo(FAILOVER_AFTER)));
        return overlapping(List.of(first), 8, () -> random.nextInt(3) == 0 ? onEtcd() : onHost(any(cluster.hosts())));
    }

    /** Any safe outcome: a standby is struck at about the time that it takes over. */
    List<Timed> secondBlow() {
        Duration start = FAILOVER_AFTER.plus(upTo(Duration.ofSeconds(2)));
        Duration length = LONG_ENOUGH_TO_FAIL_OVER;
        List<Timed> round = new ArrayList<>(List.of(atOnce(fatal(), start.plus(upTo(length)))));
        for (Host standby : cluster.standbys()) {
            List<Fault> blows = List.of(
                    faults.hostLost(standby),
                    faults.agentFrozen(standby),
                    faults.postgresFrozen(standby),
                    faults.partition(anyCut(), List.of(standby.namespace())));
            round.add(new Timed(any(blows), start, upTo(length)));
        }
        return round;
    }

    /** Any safe outcome: the primary is lost once one standby, or each, lacks more than a failover may lose. */
    List<Timed> staleStandbys() {
        Host primary = cluster.primary();
        List<Host> stale = deal("stale", List.of(cluster::standbys, () -> List.of(anyStandby())));
        Duration lag = Cluster.MAX_LOSS.plus(FAILOVER_AFTER).plusSeconds(1);
        return List.of(
                atOnce(faults.betweenHosts(any(COMPLETE_CUTS), primary, stale), lag.plusSeconds(1)),
                new Timed(faults.hostLost(primary), lag, LONG_ENOUGH_TO_FAIL_OVER.plusSeconds(1)));
    }

    Host anyStandby() {
        return any(cluster.standbys());
    }

    Duration upTo(Duration most) {
        return Duration.ofMillis(random.nextLong(most.toMillis()));
    }

    private Fault onEtcd() {
        int member = random.nextInt(3);
        Namespace near = cluster.etcdHosts().get(member);
        List<Namespace> others = cluster.etcdHosts().stream()
                .filter(other -> !other.equals(near))
                .toList();
        return switch (random.nextInt(6)) {
            case 0 -> faults.etcdKilled(member);
            case 1 -> faults.etcdFrozen(member);
            case 2 -> faults.withinEtcd(anyCut(), near, someOf(others));
            default -> faults.fromEtcd(anyCut(), any(cluster.hosts()), someOf(cluster.etcdHosts()));
        };
    }

    private Fault onHost(Host host) {
        List<Host> others =
                cluster.hosts().stream().filter(other -> !other.equals(host)).toList();
        return switch (random.nextInt(12)) {
            case 0 -> faults.hostLost(host);
            case 1 -> faults.agentKilled(host);
            case 2 -> faults.agentFrozen(host);
            case 3 -> faults.agentStopped(host);
            case 4 -> faults.postgresCrashed(host);
            case 5 -> faults.postgresFrozen(host);
            case 6 -> faults.guardKilled(host);
            case 7, 8 -> faults.betweenHosts(anyCut(), host, someOf(others));
            default -> faults.fromEtcd(anyCut(), host, someOf(cluster.etcdHosts()));
        };
    }

    /** Adds faults, up to so many in all, within the time of the first. No two of them have a part in common. */
    private List<Timed> overlapping(List<Timed> first, int most, Supplier<Fault> source) {
        List<Timed> round = new ArrayList<>(first);
        Duration span = first.get(0).end();
        for (int draw = 0; draw < DRAWS && round.size() < most; draw++) {
            Duration start = upTo(span.dividedBy(2));
            Timed next =
                    new Timed(source.get(), start, random.nextBoolean() ? span.minus(start) : upTo(span.minus(start)));
            if (round.stream().noneMatch(next::clashesWith)) {
                round.add(next);
            }
        }
        return round;
    }

    private static Timed throughout(Fault fault) {
        return atOnce(fault, LONG_ENOUGH_TO_FAIL_OVER);
    }

    private static Timed atOnce(Fault fault, Duration length) {
        return new Timed(fault, Duration.ZERO, length);
    }

    private List<Namespace> etcdAnd(Host host) {
        List<Namespace> side = new ArrayList<>(cluster.etcdHosts());
        side.add(host.namespace());
        return side;
    }

    private Namespace anyEtcdHost() {
        return any(cluster.etcdHosts());
    }

    private Cut anyCut() {
        return any(List.of(Cut.values()));
    }

    private <T> List<T> someOf(List<T> all) {
        return random.nextInt(4) == 0 ? all : List.of(any(all));
    }

    private <T> T any(List<T> all) {
        return all.get(random.nextInt(all.size()));
    }

    /** As from a shuffled deck, so that each kind comes up before any comes up again. */
    private <T> T deal(String name, List<Supplier<T>> kinds) {
        List<Integer> deck = decks.computeIfAbsent(name, unused -> new ArrayList<>());
        if (deck.isEmpty()) {
            IntStream.range(0, kinds.size()).forEach(deck::add);
            Collections.shuffle(deck, random);
        }
        return kinds.get(deck.remove(deck.size() - 1)).get();
    }
}
