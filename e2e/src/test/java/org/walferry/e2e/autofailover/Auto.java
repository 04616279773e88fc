package org.walferry.e2e.autofailover;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.walferry.core.Problem;
import org.walferry.core.status.Status;
import org.walferry.e2e.harness.Etcd;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.LiveStatus;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Processes;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Wait;

/** Steps that the cases share. */
final class Auto {
    private Auto() {}

    static Node member(Lab lab, Etcd etcd, String name, Duration failoverAfter) {
        return etcd.configure(lab.node(name))
                .set("failover", "auto")
                .set("failover_after", failoverAfter.toSeconds() + "s")
                .set("when_replaced", "rejoin");
    }

    static Status.Failover failover(Node node) throws InterruptedException {
        return LiveStatus.ask(node).orElseThrow().failover();
    }

    static void await(Node node, String what, Predicate<Status.Failover> condition) {
        Wait.untilAsserted(
                node.name() + ": " + what,
                () -> assertThat(LiveStatus.ask(node).map(Status::failover))
                        .get()
                        .matches(condition, what));
    }

    /** Until the primary has published these candidates, and the first would take over. */
    static void awaitCandidates(Node primary, Node... candidates) {
        List<String> names = Stream.of(candidates).map(Node::name).toList();
        await(
                primary,
                "candidates " + names,
                it -> it.candidates().equals(names)
                        && names.get(0).equals(it.successor())
                        && primary.name().equals(it.leaseHolder()));
    }

    static Problem awaitProblem(Node node, String code, String fragment) {
        List<Problem> found = new ArrayList<>();
        Wait.untilAsserted(node.name() + " to show " + code, () -> {
            List<Problem> all = LiveStatus.ask(node).map(Status::problems).orElse(List.of());
            all.stream()
                    .filter(it -> it.code().equals(code) && it.message().contains(fragment))
                    .forEach(found::add);
            assertThat(found).as("%s with '%s' among %s", code, fragment, all).isNotEmpty();
        });
        return found.get(0);
    }

    static boolean isGuarded(Node node) {
        return Files.exists(node.home().resolve("lease-guarded"));
    }

    static long guard(Node node) {
        return Long.parseLong(Result.of("cat", node.home().resolve("run/guard.pid"))
                .ok()
                .out()
                .strip());
    }

    static void loseHost(Node node) {
        Processes.signal(node.agent().process().pid(), "STOP");
        if (isGuarded(node)) {
            Processes.signal(guard(node), "KILL");
        }
        node.crash();
    }

    static void freezeServer(Node node) {
        Processes.postgresIn(node.server().pgdata()).forEach(process -> Processes.signal(process.pid(), "STOP"));
    }

    /** For so long the same postmaster runs unbarred, and the standby stays one. */
    static void assertNothingHappens(Node primary, Node standby, Duration time) {
        long postmaster = primary.server().pid();
        Wait.holds(
                "no fence and no failover",
                time,
                () -> primary.server().pid() == postmaster
                        && primary.server().isRunning()
                        && !isBarred(primary)
                        && isStandby(standby));
    }

    static boolean isBarred(Node node) {
        return Files.exists(node.server().pgdata().resolve("standby.signal"));
    }

    static boolean isStandby(Node node) {
        return isBarred(node) && Files.notExists(node.home().resolve("promotion.json"));
    }

    static String awaitPromotionReport(Node node) throws InterruptedException {
        node.server().awaitWritable();
        Wait.until(
                node.name() + " to be the primary",
                () -> LiveStatus.ask(node)
                        .filter(it ->
                                it.role().equals("primary") && it.primary().equals(node.name()))
                        .isPresent());
        return String.join(
                "\n", LiveStatus.ask(node).orElseThrow().lastPromotion().notes());
    }
}
