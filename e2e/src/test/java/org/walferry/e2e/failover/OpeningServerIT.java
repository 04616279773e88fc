package org.walferry.e2e.failover;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.walferry.core.home.Home;
import org.walferry.core.postgres.AutoConf;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Server;
import org.walferry.recovery.layout.RecoverySettings;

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

    /** PostgreSQL asks for the old timeline's history between removing standby.signal and recording the new timeline. */
    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aCrashInTheLastMomentOfAPromotionDoesNotOpenTheOldTimeline(boolean anAgentDiedBeforeItsReload)
            throws IOException {
        Node east = lab.node("east").init().run();
        east.server().sql("create table kept as select 42 as answer");
        Node west = lab.standby(east, "west");
        Server standby = west.server();
        east.server().ship();
        east.crash();
        if (anAgentDiedBeforeItsReload) {
            Files.writeString(
                    standby.pgdata().resolve(AutoConf.FILE), "restart_after_crash = 'of'\n", StandardOpenOption.APPEND);
        }
        Path hook = west.home().resolve("walferry-hook");
        Path struck = lab.path("struck");
        Path striking = lab.write(
                west.home().resolve("striking"),
                """
if [[ $2 == *.history && ! -e standby.signal ]] && mkdir '%s' 2>/dev/null; then
    kill -KILL %s
    exec sleep 600
fi
""".formatted(
                                struck,
                                standby.text("select pid from pg_stat_activity where backend_type = 'checkpointer'"))
                        + Files.readString(hook));
        Files.move(striking, hook, StandardCopyOption.ATOMIC_MOVE);

        west.trigger("");
        west.awaitStatus("the promotion to end", status -> status.text("role").equals("primary"));

        assertThat(struck).exists();
        assertThat(standby.timeline()).isEqualTo(2);
        assertThat(standby.number("select answer from kept")).isEqualTo(42);
        standby.await("select current_setting('restart_after_crash') = 'on'");
    }
}
