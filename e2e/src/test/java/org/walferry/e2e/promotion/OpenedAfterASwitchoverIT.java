package org.walferry.e2e.promotion;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Wait;

class OpenedAfterASwitchoverIT {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void aFormerPrimaryThatIsPromotedByHandBeforeItFollowsGoesReadOnly() throws IOException {
        Path hold = lab.write(lab.path("hold"), "");
        Node east = lab.node("east")
                .init(SmallSegments.start(lab, lab.path("east-data")))
                .run();
        // While this runs, west is the primary and sends no heartbeat.
        Node west = lab.node("west")
                .set("on_promote_command", "while [ -e " + hold + " ]; do sleep 0.1; done")
                .join(east)
                .run()
                .awaitStandby();
        west.server().catchUpWith(east.server());
        west.begin("switchover");
        Wait.until("east to hand over", () -> east.log().contains("running as a standby agent"));

        east.server().start().sql("select pg_promote(wait => false)");

        east.awaitProblem("replaced");
        east.awaitStandby();
        Files.delete(hold);
        assertThat(west.server().inRecovery()).isFalse();
    }
}
