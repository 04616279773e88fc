package org.walferry.cli.setup;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.HashMap;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.walferry.cli.setup.ArchivingPlan.Setting;

class ArchivingPlanTest {
    private static final String OURS = "our hook";

    private final Map<String, Setting> server = new HashMap<>();

    ArchivingPlanTest() {
        Map.of(
                        "archive_mode",
                        "off",
                        "archive_command",
                        "",
                        "archive_timeout",
                        "0",
                        "wal_level",
                        "replica",
                        "max_wal_senders",
                        "10",
                        "wal_log_hints",
                        "off")
                .forEach((name, value) -> server.put(name, new Setting(value, value, "default")));
    }

    @Test
    void aStockServerNeedsARestart() {
        ArchivingPlan plan = ArchivingPlan.of(server, false, OURS, false);

        assertThat(plan.changes())
                .isEqualTo(Map.of(
                        "archive_mode",
                        "on",
                        "archive_command",
                        OURS,
                        "archive_timeout",
                        "60s",
                        "wal_log_hints",
                        "on"));
        assertThat(plan.awaitingRestart()).containsExactly("archive_mode", "wal_log_hints");
    }

    @Test
    void theOperatorsChoicesStay() {
        set("archive_mode", "always");
        set("archive_timeout", "0");
        set("wal_level", "logical");

        ArchivingPlan plan = ArchivingPlan.of(server, true, OURS, false);

        assertThat(plan.changes()).containsOnlyKeys("archive_command");
        assertThat(plan.awaitingRestart()).isEmpty();
    }

    @Test
    void aRestartLeftFromAnEarlierRunIsStillDue() {
        server.put("archive_mode", new Setting("off", "on", "default"));

        ArchivingPlan plan = ArchivingPlan.of(server, true, OURS, false);

        assertThat(plan.changes()).doesNotContainKey("archive_mode");
        assertThat(plan.awaitingRestart()).containsExactly("archive_mode");
    }

    @Test
    void minimalWalIsRaised() {
        set("wal_level", "minimal");
        set("max_wal_senders", "0");

        assertThat(ArchivingPlan.of(server, true, OURS, false).changes())
                .containsEntry("wal_level", "replica")
                .containsEntry("max_wal_senders", "10");
    }

    @Test
    void anotherToolIsDisplacedOnlyByForceAndItsSecretsAreNotPrinted() {
        set("archive_command", "TOKEN=hunter2 push --key hunter2 %p");
        assertThatThrownBy(() -> ArchivingPlan.of(server, true, OURS, false))
                .hasMessageContainingAll("archive_command", "push", "--force")
                .hasMessageNotContaining("hunter2");

        set("archive_library", "basic_archive");
        assertThatThrownBy(() -> ArchivingPlan.of(server, true, OURS, false)).hasMessageContaining("archive_library");
        assertThat(ArchivingPlan.of(server, true, OURS, true).changes())
                .containsEntry("archive_command", OURS)
                .containsEntry("archive_library", "");
    }

    @Test
    void aCommandLineThatWouldWinIsRefused() {
        server.put("archive_mode", new Setting("off", "off", "command line"));
        assertThatThrownBy(() -> ArchivingPlan.of(server, true, OURS, true)).hasMessageContaining("command line");
    }

    private void set(String name, String value) {
        server.put(name, new Setting(value, value, "configuration file"));
    }
}
