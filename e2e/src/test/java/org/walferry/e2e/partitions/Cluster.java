package org.walferry.e2e.partitions;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.stream.Stream;
import org.awaitility.core.ThrowingRunnable;
import org.walferry.core.disk.JsonFile;
import org.walferry.core.settings.TailMode;
import org.walferry.core.status.PromotionReport;
import org.walferry.e2e.harness.Etcd;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Report;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Wait;
import org.walferry.e2e.harness.Workload;

/** Three hosts and their etcd under load, and the checks that end every round. */
final class Cluster {
    static final Duration FAILOVER_AFTER = Duration.ofSeconds(5);
    static final Duration MAX_LOSS = Duration.ofSeconds(2);
    static final Duration PATIENCE = Wait.LIMIT.multipliedBy(2);

    /** Looking takes processor time from the agents. */
    private static final Duration BETWEEN_LOOKS = Duration.ofMillis(150);

    private final Tally tally;
    private final Network network;
    private final List<Namespace> etcdHosts = new ArrayList<>();
    private final Etcd etcd;
    private final List<Host> hosts = new ArrayList<>();
    private final History history = new History();
    private final Clients clients;
    private final Set<Path> reportsRead = new HashSet<>();
    private Host primary;
    private TailMode mode = TailMode.ASYNC;
    private int failovers;

    Cluster(Lab lab, Tally tally) throws IOException {
        this.tally = tally;
        network = new Network(lab);
        for (int i = 0; i < 3; i++) {
            etcdHosts.add(network.add("etcd" + i));
        }
        etcd = Etcd.in(lab)
                .at(etcdHosts.stream().map(Namespace::place).toList())
                .start();
        for (String name : List.of("east", "west", "north")) {
            Namespace namespace = network.add(name);
            Node node = etcd.configure(lab.node(name).at(namespace.place()))
                    .set("failover", "auto")
                    .set("failover_after", FAILOVER_AFTER.toSeconds() + "s")
                    .set("failover_max_loss", MAX_LOSS.toSeconds() + "s")
                    .set("when_replaced", "rejoin")
                    .set("tail", nameOf(mode))
                    .set("replay", name.equals("north") ? "segments" : "live");
            hosts.add(new Host(node, namespace));
        }
        primary = hosts.get(0);
        Server first = lab.initdb(lab.path("east-data"), Postgres.standard(), "--wal-segsize=1")
                .at(primary.namespace().place())
                .configure("listen_addresses = '*'", "max_wal_size = 16MB", "wal_keep_size = 16MB");
        // For pg_rewind.
        lab.write(first.pgdata().resolve("pg_hba.conf"), """
                local all,replication all trust
                host all,replication all 127.0.0.1/32 trust
                host all all %s trust
                """.formatted(Network.ADDRESSES));
        first.start().sql("create table ledger (id bigint primary key)");
        primary.node().init(first).run();
        standbys().forEach(standby -> standby.node().join(primary.node()).run());
        clients = lab.closing(new Clients(hosts, history));
    }

    static String nameOf(TailMode mode) {
        return mode.name().toLowerCase(Locale.ROOT);
    }

    Network network() {
        return network;
    }

    Etcd etcd() {
        return etcd;
    }

    List<Namespace> etcdHosts() {
        return etcdHosts;
    }

    List<Host> hosts() {
        return hosts;
    }

    /** As of the last round's end. */
    Host primary() {
        return primary;
    }

    List<Host> standbys() {
        return hosts.stream().filter(host -> !host.equals(primary)).toList();
    }

    TailMode mode() {
        return mode;
    }

    History history() {
        return history;
    }

    Duration now() {
        return clients.now();
    }

    /** Those that a promotion's report calls automatic. */
    int failovers() {
        return failovers;
    }

    /** Restarts the agents in another mode. */
    void changeMode(TailMode next) {
        mode = next;
        hosts.parallelStream()
                .forEach(host ->
                        host.node().stopAgent().set("tail", nameOf(next)).run());
    }

    /** What a failover may lose in the present mode. */
    Duration lossBound() {
        return mode == TailMode.SYNC ? Duration.ZERO : MAX_LOSS.plus(FAILOVER_AFTER);
    }

    /** Waits, but no longer once there have been two writers. */
    void await(String what, Duration limit, ThrowingRunnable assertions) {
        Wait.untilAsserted(what, limit, () -> {
            Thread.sleep(BETWEEN_LOOKS.toMillis());
            if (history.secondWriter().isEmpty()) {
                assertions.run();
            }
        });
        history.requireOneWriter();
    }

    /** With no help but the service managers', one server takes writes, the others follow it, and no promise was broken. */
    void settle(Duration lossBound, Duration limit) throws IOException {
        await("one primary, and two standbys that follow it", limit, this::requireRoles);
        int before = history.size();
        await("commits to go on", limit, () -> assertThat(history.size()).isGreaterThan(before));
        Set<Long> confirmed = history.ids();
        List<Long> missing = Workload.missing(confirmed, primary.server());
        List<Duration> ages = history.accountFor(missing, lossBound);
        tally.add("confirmed commits lost with tail = " + nameOf(mode), ages.size());
        ages.stream().max(Duration::compareTo).ifPresent(age -> tally.time("rounds with a loss, and its span", age));

        primary.server().switchWal();
        for (Host standby : standbys()) {
            await(standby + " to replay what " + primary + " has", limit, () -> {
                assertThat(standby.server().inRecovery()).isTrue();
                assertThat(Workload.missing(confirmed, standby.server()).equals(missing))
                        .withFailMessage("their commits differ")
                        .isTrue();
            });
        }
        readReports();
    }

    /** Waits until either standby could take over. */
    void awaitReady() {
        await("failover to be ready", PATIENCE, () -> {
            JsonObject failover = primary.status().json().getAsJsonObject("failover");
            assertThat(failover.get("ready").getAsBoolean()).as("%s", failover).isTrue();
            assertThat(failover.getAsJsonArray("candidates")).as("%s", failover).hasSize(2);
            assertThat(primary.server().text("show synchronous_standby_names"))
                    .isEqualTo(mode == TailMode.SYNC ? "walferry" : "");
        });
    }

    private void requireRoles() throws InterruptedException {
        List<Report> reports = new ArrayList<>();
        for (Host host : hosts) {
            Report status = host.status();
            host.revivePostgres(status);
            reports.add(status);
        }
        String named = reports.get(0).text("primary");
        for (Report status : reports) {
            String state = status.text("name").equals(named) ? "shipping" : "replaying";
            assertThat(List.of(status.text("primary"), status.text("state"), status.text("postgres_running")))
                    .as(
                            "%s, with %s and %s",
                            status.text("name"),
                            status.json().get("problems"),
                            status.json().get("failover"))
                    .containsExactly(named, state, "true");
        }
        primary = hosts.stream()
                .filter(host -> host.toString().equals(named))
                .findFirst()
                .orElseThrow();
        assertThat(primary.server().inRecovery())
                .as("%s is in recovery", primary)
                .isFalse();
    }

    private void readReports() throws IOException {
        for (Host host : hosts) {
            Path folder = host.node().home().resolve("promotions");
            try (Stream<Path> files = Files.exists(folder) ? Files.list(folder) : Stream.empty()) {
                for (Path file :
                        files.filter(path -> path.toString().endsWith(".json")).toList()) {
                    if (reportsRead.add(file) && isAutomatic(file)) {
                        failovers++;
                        tally.add("automatic failovers with tail = " + nameOf(mode), 1);
                    }
                }
            }
        }
    }

    private static boolean isAutomatic(Path report) throws IOException {
        return JsonFile.read(report, PromotionReport.class).orElseThrow().notes().stream()
                .anyMatch(note -> note.startsWith("automatic failover"));
    }
}
