package org.walferry.e2e.failover;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.core.home.Home;
import org.walferry.core.postgres.AutoConf;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.standby.layout.RecoverySettings;

class OpeningServerIT {
    @RegisterExtension
    final Lab lab = new Lab();

    /** An agent that restarts in the middle of a promotion prepares its server, which may have opened just then. */
    @Test
    void aRunningServerDoesNotGetItsStandbySignalBack() throws IOException {
        Node opened = lab.node("east").init();
        Home home = Home.open(opened.home());

        RecoverySettings.prepareStandby(home.server().orElseThrow(), home);

        assertThat(opened.server().pgdata().resolve("standby.signal")).doesNotExist();
        assertThat(AutoConf.read(opened.server().pgdata())).containsKey("restore_command");
    }
}
