package org.walferry.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.util.List;
import java.util.Set;
import org.walferry.core.Problem;
import org.walferry.core.home.Home;
import org.walferry.core.members.Roster;
import org.walferry.core.settings.TailMode;
import org.walferry.e2e.harness.Wait;

/** Changes of role that go wrong. Each begins and ends with a whole, working cluster. */
final class Incidents {
    private final Cluster cluster;
    private final Rounds rounds;
    private final Schedule schedule;
    private final Figures figures;

    Incidents(Cluster cluster, Rounds rounds, Schedule schedule, Figures figures) {
        this.cluster = cluster;
        this.rounds = rounds;
        this.schedule = schedule;
        this.figures = figures;
    }

    void play(Incident incident) throws Exception {
        rounds.announce(incident.label());
        switch (incident) {
            case PLAIN_FAILOVER -> rounds.rejoin(rounds.failOver(schedule.oneIn(2)));
            case OLD_PRIMARY_REBOOTS -> oldPrimaryReboots();
            case AUTOMATIC_REJOIN -> automaticRejoin();
            case FAILBACK -> failback();
            case DEATH_IN_MID_PROMOTION -> deathInMidPromotion();
            case TWO_TRIGGERS -> rounds.rejoin(twoTriggers());
            case PG_PROMOTE -> pgPromote();
            case ROLLBACK_TO_A_SNAPSHOT -> rollBackToASnapshot();
            case MEMBERS_CHANGE_MEANWHILE -> membersChangeMeanwhile();
        }
        figures.count("incidents: " + incident.label());
    }

    /** It has an excuse at its first boot only. */
    private void oldPrimaryReboots() throws Exception {
        Site old = rounds.failOver(true);
        bootUnaware(old);
        for (int boots = 0; boots < 2; boots++) {
            old.crash();
            old.startPostgres();
            awaitReadOnly(old);
            old.node().run();
        }
        rounds.rejoin(old);
    }

    private void automaticRejoin() throws Exception {
        Site old = rounds.failOver(true);
        old.node().set("when_replaced", "rejoin");
        bootUnaware(old);
        old.setRetired(false);
        rounds.requireSameCommitsEverywhere();
        old.node().stopAgent().unset("when_replaced").run();
        cluster.settle();
    }

    /** The successor is lost too. The old primary has all that it ever confirmed, and must say what it abandons. */
    private void failback() throws Exception {
        Set<Long> lostEarlier = cluster.commits().lost();
        Site old = cluster.primary();
        Site successor = schedule.oneOf(cluster.standbys());
        Rounds.Death death = rounds.dieInTroubles(true);
        rounds.promote(successor, death);
        bootUnaware(old);
        cluster.awaitCommits();
        rounds.loseHost();
        cluster.compareCopies();

        cluster.entitle(old);
        String report = rounds.finish(old.begin("promote", "--force")).ok().text();

        assertThat(report).as("what the failback abandons").contains(successor.toString());
        old.setRetired(false);
        cluster.await(old + " to be the primary", () -> cluster.crown(old, true));
        figures.add(
                "commits abandoned by a failback",
                cluster.commits().accountForFailback(old.server(), death.confirmed(), lostEarlier));
        cluster.followAdvice();
        bootUnaware(successor);
        successor.setRetired(false);
        rounds.requireSameCommitsEverywhere();
    }

    /** What only the dead candidate had is lost, which the report must say. Its own decision has lapsed at its boot. */
    private void deathInMidPromotion() throws Exception {
        List<Site> standbys = schedule.shuffled(cluster.standbys());
        Site doomed = standbys.get(0);
        Site forced = standbys.get(1);
        Rounds.Death death = rounds.loseHost();
        cluster.writers().excuse(doomed);
        doomed.node().trigger("");
        Wait.until(
                doomed + " to decide",
                () -> Files.exists(doomed.node().home().resolve("promotion.json")) || doomed.isWritable());
        Thread.sleep(schedule.intoAPromotion().toMillis());
        doomed.crash();
        doomed.setRetired(true);
        boolean opened = !doomed.hasStandbySignal();
        cluster.writers().endExcuse(doomed);
        figures.note("  " + doomed + " died " + (opened ? "after" : "before") + " the end of its recovery");

        cluster.entitle(forced);
        String report = rounds.finish(forced.begin("promote", "--force")).ok().text();
        rounds.awaitPromotion(forced, death, report.contains(doomed.toString()));

        if (opened) {
            bootUnaware(doomed);
        } else {
            doomed.node().run();
        }
        doomed.setRetired(false);
        cluster.followAdvice();
        rounds.rejoin(death.site());
    }

    /** Either may win, but never both. Returns the dead site. */
    Site twoTriggers() throws Exception {
        List<Site> rivals = schedule.shuffled(cluster.standbys());
        Rounds.Death death = rounds.loseHost();
        cluster.entitle(rivals.toArray(Site[]::new));

        rivals.forEach(rival -> rival.node().trigger(""));

        cluster.await("a winner", () -> assertThat(rivals).anyMatch(Site::isWritable));
        Site winner = rivals.stream().filter(Site::isWritable).findFirst().orElseThrow();
        rounds.awaitPromotion(winner, death, false);
        return death.site();
    }

    /** PostgreSQL may open before it has all the WAL, and then a critical problem has to say so. */
    private void pgPromote() throws Exception {
        Site candidate = schedule.oneOf(cluster.standbys());
        Rounds.Death death = rounds.loseHost();
        cluster.entitle(candidate);

        candidate.server().sql("select pg_promote(false)");

        cluster.await(
                candidate + "'s new role",
                () -> assertThat(candidate.status().orElseThrow().role()).isEqualTo("primary"));
        rounds.awaitPromotion(candidate, death, false);
        cluster.followAdvice();
        rounds.rejoin(death.site());
    }

    /** The standbys are ahead of their primary, and must keep what they have and confirm nothing of its. */
    private void rollBackToASnapshot() throws Exception {
        Site old = cluster.primary();
        Site candidate = schedule.oneOf(cluster.standbys());
        old.crash();
        old.takeSnapshot();
        old.boot();
        cluster.settle();
        Rounds.Death death = rounds.loseHost();
        cluster.compareCopies();
        old.rollBack();

        sendClientsIfSynchronous(old, candidate);
        old.boot();
        cluster.await(
                old + " to be found out",
                () -> assertThat(old.status().orElseThrow().problems())
                        .anyMatch(problem -> problem.severity() == Problem.Severity.CRITICAL
                                && Set.of("primary_behind_standby", "shipping_stalled")
                                        .contains(problem.code())));
        old.crash();

        rounds.promote(candidate, death);
        rounds.rejoin(old);
    }

    /** The candidate was away while one member came and another went, and only the newcomer has the newest WAL. */
    private void membersChangeMeanwhile() throws Exception {
        List<Site> standbys = schedule.shuffled(cluster.standbys());
        Site away = standbys.get(0);
        Site other = standbys.get(1);
        Site leaver = cluster.inviteGuest();
        cluster.await(
                away + " to hear of " + leaver,
                () -> assertThat(rosterOf(away).member(leaver.toString())).isPresent());
        away.crash();
        Site newcomer = cluster.inviteGuest();
        cluster.primary().node().walferry("remove", leaver).ok();
        cluster.await(
                newcomer + " to hear that " + leaver + " is out",
                () -> assertThat(rosterOf(newcomer).member(leaver.toString())).isEmpty());
        cluster.awaitNewSegmentOn(List.of(other, newcomer));
        other.node().relay().cut();
        cluster.awaitCommits();
        cluster.awaitNewSegmentOn(List.of(newcomer));
        Rounds.Death death = rounds.loseHost();
        other.node().relay().repair();

        away.node().run();
        cluster.entitle(away);
        away.node().trigger("");
        rounds.awaitPromotion(away, death, false);

        String segment = cluster.awaitNewSegmentOn(List.of(newcomer));
        assertThat(leaver.stored(segment)).doesNotExist();
        assertThat(rosterOf(away).member(leaver.toString())).isEmpty();
        rounds.rejoin(death.site());
        away.node().walferry("remove", newcomer).ok();
        leaver.node().killAgent();
        newcomer.node().killAgent();
    }

    /** PostgreSQL starts first, as it does without systemd, and accepts writes until the agent has asked the others. */
    private void bootUnaware(Site site) {
        cluster.writers().excuse(site);
        sendClientsIfSynchronous(site, cluster.primary());
        site.boot();
        awaitReadOnly(site);
        cluster.writers().endExcuse(site);
        cluster.commits().workload().follow(cluster.primary().server());
    }

    /** Only then is it promised that a server which is not the primary confirms nothing. */
    private void sendClientsIfSynchronous(Site wrong, Site otherwise) {
        boolean waits = cluster.mode() == TailMode.SYNC && wrong.waitsForAStandby();
        cluster.commits().workload().follow((waits ? wrong : otherwise).server());
    }

    private void awaitReadOnly(Site site) {
        cluster.await(
                site + " to be read-only",
                () -> assertThat(site.server().inRecovery()).isTrue());
    }

    private static Roster rosterOf(Site site) throws Exception {
        return Home.open(site.node().home()).roster();
    }
}
