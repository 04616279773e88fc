package org.walferry.e2e.recovery;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Running;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Wait;

class OvertakenRestoreIT {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void asPrimaryDoesNotLeaveOutWhatWasConfirmedWhileItRan() {
        Node east = lab.node("east")
                .set("tail", "sync")
                .init(SmallSegments.start(lab, lab.path("east-data")))
                .run();
        Node west = lab.node("west").set("tail", "sync").join(east).run().awaitStandby();
        east.server().await("select current_setting('synchronous_standby_names') = 'walferry'");
        east.server().stop();
        Running restore = west.begin("restore", "--to", lab.path("restored"), "--as-primary");
        Wait.until("the copy to begin", () -> Files.exists(lab.path("restored/base")));
        restore.signal("STOP");
        east.server().start().sql("insert into marks values ('confirmed')");
        east.crash();
        restore.signal("CONT");

        restore.finish().fails("more WAL arrived");

        assertThat(SmallSegments.marksOn(
                        Restored.from(west, "restored", "--as-primary").ok()))
                .containsExactly("confirmed");
    }

    @Test
    void oneThatWasCutShortIsNotFinishedOnceThePrimaryHasRunAgain() {
        Node east = lab.node("east")
                .init(SmallSegments.start(lab, lab.path("east-data")))
                .run();
        Node west = lab.standby(east, "west");
        Node north = lab.standby(east, "north");
        east.crash();
        // The restore stops at this, after it has stored its decision.
        lab.directory("west-home/promote.trigger/obstacle");
        Restored.from(west, "restored", "--as-primary").result().fails("promote.trigger");
        lab.exec("rm", "-r", west.triggerFile()).ok();

        east.run().server().start();
        SmallSegments.mark(east.server(), "later");
        SmallSegments.awaitMark(north.server(), "later");
        west.awaitStatus("the restore to lapse", status -> status.complainsOf("east has run as the primary"));
        east.crash();

        Restored.from(west, "restored", "--as-primary").result().fails("east, has run since", "restore again");
        assertThat(Restored.from(west, "afresh", "--as-primary").result().ok().out())
                .contains("north has WAL up to");
    }
}
