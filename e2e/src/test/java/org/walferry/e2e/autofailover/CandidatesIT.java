package org.walferry.e2e.autofailover;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.core.Problem;
import org.walferry.e2e.harness.Etcd;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.LiveStatus;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Processes;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** Who takes over among several, and who never does. */
@Story
class CandidatesIT {
    private static final Duration LEASE = Duration.ofSeconds(4);

    @RegisterExtension
    static final Lab lab = new Lab();

    private Etcd etcd;
    private Node east;
    private Node west;
    private Node north;
    private Node late;

    @Test
    @Order(1)
    void priorityRanksThemAndDelayedAndArchiveOnlyMembersAreNoCandidates() {
        etcd = Etcd.in(lab).start();
        east = member("east").init().run();
        north = member("north").join(east).run();
        west = member("west")
                .set("failover_priority", 2)
                .set("fence_command", "test ! -e " + lab.path("fence-fails"))
                .join(east)
                .run();
        late = member("late")
                .set("failover_priority", 9)
                .set("apply_delay", "1h")
                .join(east)
                .run();
        Node vault = member("vault")
                .set("failover_priority", 9)
                .joinArchiveOnly(east)
                .run();

        Auto.awaitCandidates(east, west, north);
        Wait.until(
                "both to be judged",
                () -> etcd.etcdctl("get", "--prefix", "/walferry/")
                        .ok()
                        .out()
                        .matches("(?s).*\"late\":\"delayed\".*\"vault\":\"archive_only\".*"));
        Auto.awaitCandidates(east, west, north);
        vault.stopAgent();
    }

    @Test
    @Order(2)
    void aPromotionThatHangsMakesWayAndItsServerNeverOpens() throws Exception {
        lab.write(lab.path("fence-fails"), "");
        east.server().sql("create table marks (note text)");
        Auto.loseHost(east);

        Auto.awaitProblem(west, "promotion_held", "fence_command");
        assertThat(Auto.awaitPromotionReport(north)).contains("automatic failover");
        lab.exec("rm", lab.path("fence-fails")).ok();

        assertThat(west.log()).contains("the automatic failover is given up");
        north.server().sql("insert into marks values ('on north')");
        west.server().catchUpWith(north.server());
        assertThat(west.server().inRecovery()).isTrue();
        Wait.until(
                "the delayed standby to follow",
                () -> LiveStatus.ask(late).orElseThrow().timeline()
                        == north.server().timeline());
        late.stopAgent();
        east.run();
        Auto.await(north, "two candidates", it -> it.candidates().equals(List.of("west", "east")));
    }

    @Test
    @Order(3)
    void aServerThatKeepsCrashingIsReplaced() throws Exception {
        // Once, since it has only just given a promotion up.
        west.stopAgent().run();
        Auto.awaitCandidates(north, west, east);

        for (int crashes = 0; crashes < 3; crashes++) {
            north.server().awaitWritable();
            String renewal = record();
            Wait.until("two renewals, and so a probe", () -> serial(record()) > serial(renewal) + 2);
            String checkpointer =
                    north.server().text("select pid from pg_stat_activity where backend_type = 'checkpointer'");
            Processes.signal(Long.parseLong(checkpointer), "KILL");
            Wait.until("the crash to be noticed", () -> !Processes.isAlive(Long.parseLong(checkpointer)));
        }

        assertThat(Auto.awaitPromotionReport(west)).contains("automatic failover: north");
        assertThat(north.log()).contains("crashed 3 times in a row");
        west.walferry("auto-failover", "resume").ok();
        Auto.awaitCandidates(west, east, north);
    }

    @Test
    @Order(4)
    void aStandbyThatWasAwayIsNeverPromotedAndStatusSaysHowToForceIt() throws Exception {
        Auto.loseHost(east);
        Auto.awaitCandidates(west, north);
        west.server().sql("insert into marks values ('while east was away')");
        north.server().catchUpWith(west.server());
        Auto.loseHost(north);
        Auto.loseHost(west);
        east.run();

        Problem blocked = Auto.awaitProblem(east, "failover_blocked", "the lease of west has run out");
        assertThat(blocked.message()).contains("north does not answer");
        assertThat(blocked.fix()).contains("walferry promote");
        Wait.holds("east to stay a standby", LEASE, () -> Auto.isStandby(east));

        north.run();
        assertThat(Auto.awaitPromotionReport(north)).contains("automatic failover: west");
        assertThat(north.server().column("select note from marks")).contains("while east was away");
    }

    private String record() {
        return etcd.etcdctl("get", "--prefix", "/walferry/").ok().out();
    }

    private static long serial(String record) {
        return Long.parseLong(record.replaceFirst("(?s).*?\"serial\":(\\d+).*", "$1"));
    }

    private Node member(String name) {
        return Auto.member(lab, etcd, name, LEASE);
    }
}
