package org.walferry.e2e.recovery;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Wait;

class RestoreOnAReplacedPrimaryIT {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void asPrimaryIsRefusedWhileTheSuccessorRunsWithoutItsAgent() {
        Node east = lab.node("east")
                .init(SmallSegments.start(lab, lab.path("east-data")))
                .run();
        east.walferry("backup").ok();
        Node west = lab.standby(east, "west");
        west.server().catchUpWith(east.server());
        east.crash();
        west.failOver();
        east.run();
        Wait.until("east to learn west's port", () -> Files.exists(east.home().resolve("contact.json")));
        west.stopAgent();

        Restored.from(east, "restored", "--as-primary").result().fails("still running", "west");

        west.server().kill();
        assertThat(Restored.from(east, "restored", "--as-primary").ok().timeline())
                .isEqualTo(3);
    }
}
