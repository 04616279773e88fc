package org.walferry.e2e.roles;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.e2e.harness.SmallSegments.awaitMark;
import static org.walferry.e2e.harness.SmallSegments.mark;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.time.Duration;
import java.time.Instant;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Processes;
import org.walferry.e2e.harness.Running;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** West begins to take over and its host dies. East returns and works on, and must still be the primary when west boots. */
@Story
class OldOrdersIT {
    private static final Duration WEEK = Duration.ofDays(7);

    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;

    @Test
    @Order(1)
    void aTriggerThatNoAgentSaw() throws IOException {
        east = lab.node("east")
                .init(SmallSegments.start(lab, lab.path("east-data")))
                .run();
        west = lab.standby(east, "west");
        west.crash().trigger("fast");
        Files.setLastModifiedTime(
                west.triggerFile(), FileTime.from(Instant.now().minus(WEEK)));

        west.run();

        Wait.until("the trigger to be set aside", () -> Files.notExists(west.triggerFile()));
        assertWestFollows("after the trigger");
    }

    @Test
    @Order(2)
    void aRestoreInPlaceThatWasKilledOnceItsCopyHadLeftRecovery() {
        east.crash();
        Path data = west.server().stop().pgdata();
        lab.exec("mv", data, lab.path("west-damaged")).ok();
        Running restore = west.begin("restore", "--to", data, "--as-primary");
        Wait.until("the copy's new timeline", () -> Files.exists(data.resolve("pg_wal/00000002.history")));
        restore.kill();
        west.killAgent();
        Processes.postgresIn(data).forEach(Processes::killTree);
        east.run().server().start();

        west.run().awaitStatus("the remains to be named", status -> status.complainsOf("remains of a restore"));

        west.walferry("rejoin", "--reseed").ok();
        assertWestFollows("after the restore");
    }

    @Test
    @Order(3)
    void aPromotionWhoseServerHadOpened() throws IOException {
        east.crash();
        Path hook = west.home().resolve("walferry-hook");
        String strike = "if [[ $2 == *.history && ! -e standby.signal ]]; then kill -KILL %d; exit 1; fi\n";
        lab.write(hook, strike.formatted(west.agent().pid()) + Files.readString(hook));
        west.trigger("");
        west.server().awaitWritable();
        west.server().kill();
        Decisions.backdate(west, WEEK);
        east.run().server().start();

        west.run().awaitProblem("replaced");

        west.walferry("rejoin").ok();
        assertWestFollows("after the promotion");
    }

    @Test
    @Order(4)
    void aFailback() throws IOException {
        west.stopAgent()
                .set("fence_command", "touch " + lab.path("fencing") + "; sleep 600")
                .run();
        west.walferry("switchover").ok();
        east.awaitStandby();
        west.crash();
        east.failOver().crash();
        west.run();
        east.run().server().start();
        west.awaitProblem("replaced");
        east.crash();
        Running order = west.begin("promote", "--force");
        Wait.until("fence_command", () -> Files.exists(lab.path("fencing")));
        Processes.killTree(west.agent().process().toHandle());
        order.finish();
        Files.delete(lab.path("fencing"));
        Decisions.backdate(west, WEEK);
        east.run().server().start();

        west.run().awaitProblem("replaced");

        assertThat(lab.path("fencing")).doesNotExist();
        west.walferry("rejoin").ok();
        assertWestFollows("after the failback");
    }

    private void assertWestFollows(String mark) {
        mark(east.server(), mark);
        awaitMark(west.server(), mark);
        assertThat(west.server().inRecovery()).isTrue();
    }
}
