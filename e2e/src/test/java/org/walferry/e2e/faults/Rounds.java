package org.walferry.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import org.walferry.core.settings.TailMode;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Running;
import org.walferry.e2e.harness.Wait;

/** The rounds that a run is made of. Each but the last ends with a whole, working cluster. */
final class Rounds {
    private final Cluster cluster;
    private final Schedule schedule;
    private final Saboteur saboteur;
    private final Figures figures;

    Rounds(Cluster cluster, Schedule schedule, Saboteur saboteur, Figures figures) {
        this.cluster = cluster;
        this.schedule = schedule;
        this.saboteur = saboteur;
        this.figures = figures;
    }

    void changeMode(TailMode mode) throws Exception {
        if (mode != cluster.mode()) {
            announce("changing to tail = " + Cluster.nameOf(mode));
            cluster.changeMode(mode);
        }
        cluster.settle();
    }

    void burst() throws Exception {
        announce("burst");
        List<Strike> strikes = schedule.burst(cluster.primary(), cluster.standbys());
        if (strikes.stream()
                .anyMatch(strike -> strike.fault() == Fault.FILL_DISK && strike.site() == cluster.primary())) {
            cluster.expectGivingUp();
        }
        saboteur.launch(strikes).await();
        cluster.settle();
        figures.count("bursts, after each of which shipping resumed");
    }

    /** Struck in mid-course, it may finish or roll back, but must do one or the other by itself and lose nothing. */
    void switchOver() throws Exception {
        Site old = cluster.primary();
        Site candidate = schedule.oneOf(cluster.standbys());
        announce("switchover to " + candidate);
        List<Strike> strikes = schedule.duringSwitchover(old, candidate);
        cluster.entitle(old, candidate);
        Running command = candidate.begin("switchover");
        Wait.until("the switchover to begin", () -> !command.text().isEmpty() || !command.isAlive());
        saboteur.launch(strikes).await();
        Result result = finish(command);
        if (strikes.isEmpty()) {
            result.ok();
        }
        Site primary = cluster.awaitRoles();
        if (result.exit() == 0 || primary == candidate) {
            cluster.await(candidate + " to be writable", () -> cluster.crown(candidate, false));
            figures.count("switchovers finished");
        } else {
            cluster.entitle(old);
            figures.count("switchovers rolled back");
        }
        requireSameCommitsEverywhere();
    }

    /** @param confirmed the commits up to then */
    record Death(Site site, String lastArchived, Set<Long> confirmed) {}

    /** The primary dies while its standbys have troubles of their own. Returns the dead site. */
    Site failOver(boolean cutOffFirst) throws Exception {
        Site candidate = schedule.oneOf(cluster.standbys());
        Death death = dieInTroubles(cutOffFirst);
        promote(candidate, death);
        return death.site();
    }

    Death dieInTroubles(boolean cutOffFirst) throws Exception {
        boolean wholeHost = cutOffFirst || schedule.oneIn(2);
        announce("the death of " + (wholeHost ? "the host" : "PostgreSQL alone"));
        cluster.primary().setRetired(true);
        Saboteur.Volley troubles = saboteur.launch(schedule.beforeFailover(cluster.standbys(), cutOffFirst));
        Thread.sleep(schedule.untilDeath().toMillis());
        killPrimary(wholeHost);
        troubles.await();
        return death();
    }

    Death loseHost() throws IOException {
        cluster.primary().setRetired(true);
        killPrimary(true);
        return death();
    }

    private void killPrimary(boolean wholeHost) {
        if (wholeHost) {
            cluster.primary().node().killAgent();
            figures.countFault(Fault.KILL_AGENT);
        }
        cluster.primary().killPostgres();
        figures.countFault(Fault.KILL_POSTGRES);
    }

    private Death death() throws IOException {
        cluster.witness().leave();
        return new Death(
                cluster.primary(),
                cluster.witness().newestName(),
                cluster.commits().workload().confirmed());
    }

    void promote(Site candidate, Death death) throws Exception {
        announce("failover to " + candidate);
        // One copy is all that was promised, and either standby may have it: both must be up.
        for (Site standby : cluster.standbys()) {
            cluster.await(
                    standby + "'s agent",
                    () -> assertThat(standby.status().orElseThrow().state()).isEqualTo("replaying"));
        }
        cluster.await(
                candidate + " to reach the other standby",
                () -> assertThat(candidate.status().orElseThrow().members())
                        .allMatch(member -> member.connected() || member.role().equals("primary")));
        cluster.entitle(candidate);
        candidate.node().trigger("");
        saboteur.launch(schedule.duringPromotion(candidate)).await();
        awaitPromotion(candidate, death, false);
    }

    /** Unless a loss was reported, the candidate must have every commit that the tail mode promises. */
    void awaitPromotion(Site candidate, Death death, boolean lossReported) {
        cluster.await(candidate + " to be the primary", () -> {
            assertThat(candidate.status().orElseThrow().role()).isEqualTo("primary");
            cluster.crown(candidate, true);
        });
        Commits commits = cluster.commits();
        int lost = lossReported
                ? commits.accountForReportedLoss(candidate.server())
                : commits.accountForFailover(candidate.server(), cluster.mode(), death.lastArchived());
        String mode = "tail = " + Cluster.nameOf(cluster.mode());
        figures.note("  lost " + lost + " commits");
        figures.count("failovers with " + mode);
        figures.add((lossReported ? "commits lost with a report and " : "unshipped commits lost with ") + mode, lost);
    }

    /** A rejoin that was struck may fail, and must then succeed when it is run again. */
    void rejoin(Site old) throws Exception {
        Object[] words = schedule.oneIn(5) ? new Object[] {"rejoin", "--reseed"} : new Object[] {"rejoin"};
        announce(old + ": " + Arrays.toString(words));
        if (!old.node().agent().isAlive()) {
            old.node().run();
        }
        List<Strike> strikes = schedule.duringRejoin(old, cluster.sites());
        Running command = old.begin(words);
        saboteur.launch(strikes).await();
        Result result = finish(command);
        if (result.exit() != 0 && !strikes.isEmpty()) {
            cluster.await(
                    "a second rejoin to succeed", () -> finish(old.begin(words)).ok());
            figures.count("rejoins that had to be run again");
        } else {
            result.ok();
        }
        old.setRetired(false);
        figures.count("rejoins");
        requireSameCommitsEverywhere();
    }

    Result finish(Running command) {
        cluster.await(
                command.command() + " to end",
                () -> assertThat(command.isAlive()).as(command::text).isFalse());
        Result result = command.finish();
        figures.note("  exit " + result.exit() + ": " + result.text().strip().replace('\n', '|'));
        return result;
    }

    void requireSameCommitsEverywhere() throws Exception {
        Set<Long> replayed = cluster.settle();
        for (Site site : cluster.sites()) {
            cluster.commits().requireOn(site.server(), replayed);
        }
    }

    void announce(String round) {
        figures.note("[%d faults, tail = %s, primary %s] %s"
                .formatted(figures.faults(), Cluster.nameOf(cluster.mode()), cluster.primary(), round));
    }
}
