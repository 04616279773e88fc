package org.walferry.e2e.partitions;

import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.walferry.e2e.harness.Etcd;
import org.walferry.e2e.harness.Processes;
import org.walferry.e2e.harness.Running;
import org.walferry.e2e.partitions.Network.Cut;

/** Every fault of the run. A guard counts as part of its agent, so that no two faults take both by chance. */
record Faults(Cluster cluster) {
    /** The host falls silent, as one without power does. */
    Fault hostLost(Host host) {
        return certain("host lost", host, Set.of(agentOf(host), serverOf(host)), () -> {
            Runnable reconnect = silence(host);
            host.namespace().killAll();
            return () -> {
                reconnect.run();
                host.boot();
            };
        });
    }

    /** Its kernel lives to reset the connections. */
    Fault allKilled(Host host) {
        return certain("every process of a host killed", host, Set.of(agentOf(host), serverOf(host)), () -> {
            host.namespace().killAll();
            return host::boot;
        });
    }

    Fault agentKilled(Host host) {
        return certain(
                "agent killed", host, Set.of(agentOf(host)), () -> host.node().killAgent()::run);
    }

    Fault agentStopped(Host host) {
        return certain(
                "agent restarted cleanly",
                host,
                Set.of(agentOf(host)),
                () -> host.node().stopAgent()::run);
    }

    Fault agentFrozen(Host host) {
        return certain("agent frozen", host, Set.of(agentOf(host)), () -> {
            Running agent = host.node().agent();
            agent.signal("STOP");
            return () -> agent.signal("CONT");
        });
    }

    Fault guardKilled(Host host) {
        return new Fault(
                "guard killed",
                host.toString(),
                Set.of(agentOf(host)),
                () -> host.guard().filter(ProcessHandle::destroyForcibly).map(killed -> () -> {}));
    }

    /** Only {@code tail = sync} keeps this server from confirming. */
    Fault unguarded(Host host) {
        return certain("agent and guard killed, host cut off", host, Set.of(agentOf(host)), () -> {
            Runnable reconnect = silence(host);
            host.node().killAgent();
            host.guard().ifPresent(ProcessHandle::destroyForcibly);
            return () -> {
                reconnect.run();
                host.node().run();
            };
        });
    }

    /** Starting it again is left to the agent and the service manager. */
    Fault postgresCrashed(Host host) {
        return onPostgres("PostgreSQL crashed", host, postmaster -> {
            Processes.killTree(postmaster);
            return () -> {};
        });
    }

    Fault postgresFrozen(Host host) {
        return onPostgres("PostgreSQL frozen", host, postmaster -> {
            Processes.signal(postmaster.pid(), "STOP");
            List<ProcessHandle> children = postmaster.children().toList();
            signal(children.stream(), "STOP");
            return () -> signal(Stream.concat(children.stream(), Stream.of(postmaster)), "CONT");
        });
    }

    Fault postgresRestarted(Host host) {
        return onPostgres("PostgreSQL restarted", host, postmaster -> {
            host.server().pgCtl("restart", "-m", "fast", "-l", host.server().pgdata() + ".log");
            return () -> {};
        });
    }

    Fault postgresCrashedAndStarted(Host host) {
        return onPostgres("PostgreSQL crashed and started at once", host, postmaster -> {
            Processes.killTree(postmaster);
            host.server().start();
            return () -> {};
        });
    }

    Fault etcdKilled(int index) {
        Etcd.Member member = cluster.etcd().member(index);
        return certain("etcd member killed", etcdOf(index), Set.of(etcdOf(index)), () -> member.kill()::start);
    }

    Fault etcdFrozen(int index) {
        Etcd.Member member = cluster.etcd().member(index);
        return certain("etcd member frozen", etcdOf(index), Set.of(etcdOf(index)), () -> member.freeze()::thaw);
    }

    Fault etcdDown() {
        return certain("all of etcd killed", "etcd", allOfEtcd(), () -> {
            cluster.etcd().kill();
            return () -> cluster.etcd().members().forEach(Etcd.Member::start);
        });
    }

    Fault etcdAllFrozen() {
        return certain(
                "all of etcd frozen", "etcd", allOfEtcd(), () -> cluster.etcd().freeze()::thaw);
    }

    Fault betweenHosts(Cut how, Host near, List<Host> far) {
        return cut(
                "cut between hosts",
                how,
                List.of(near.namespace()),
                far.stream().map(Host::namespace).toList());
    }

    Fault fromEtcd(Cut how, Host host, List<Namespace> members) {
        return cut("cut between a host and etcd", how, List.of(host.namespace()), members);
    }

    Fault withinEtcd(Cut how, Namespace near, List<Namespace> far) {
        return cut("cut within etcd", how, List.of(near), far);
    }

    /** From all the rest. */
    Fault partition(Cut how, List<Namespace> side) {
        return cut("partition", how, side, cluster.network().allBut(side));
    }

    Fault cut(String kind, Cut how, List<Namespace> near, List<Namespace> far) {
        Set<String> links = near.stream()
                .flatMap(one -> far.stream().map(other -> linkOf(one, other)))
                .collect(Collectors.toSet());
        return certain(
                kind + ", " + how,
                near + " from " + far,
                links,
                () -> cluster.network().cut(how, near, far));
    }

    private Runnable silence(Host host) {
        List<Namespace> alone = List.of(host.namespace());
        return cluster.network().cut(Cut.SILENT, alone, cluster.network().allBut(alone));
    }

    private static Fault certain(String kind, Object target, Set<String> parts, Supplier<Runnable> strike) {
        return new Fault(kind, target.toString(), parts, () -> Optional.of(strike.get()));
    }

    private static Fault onPostgres(String kind, Host host, Function<ProcessHandle, Runnable> strike) {
        return new Fault(
                kind,
                host.toString(),
                Set.of(serverOf(host)),
                () -> host.postmaster().map(strike));
    }

    private static void signal(Stream<ProcessHandle> processes, String name) {
        processes.filter(ProcessHandle::isAlive).forEach(process -> Processes.signal(process.pid(), name));
    }

    private static String agentOf(Host host) {
        return host + "'s agent";
    }

    static String serverOf(Host host) {
        return host + "'s server";
    }

    private static String etcdOf(int index) {
        return "etcd" + index;
    }

    private static Set<String> allOfEtcd() {
        return Set.of(etcdOf(0), etcdOf(1), etcdOf(2));
    }

    private static String linkOf(Namespace one, Namespace other) {
        return Stream.of(one, other).map(Namespace::toString).sorted().collect(Collectors.joining(" to "));
    }
}
