package org.walferry.node.setup;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.walferry.core.hook.HookScript;
import org.walferry.node.setup.ArchivingPlan.Setting;

class ArchivingPlanTest {
    private static final Path HOME = Path.of("/home");
    private static final String OURS = HookScript.archiveCommand(HOME);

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
        ArchivingPlan plan = ArchivingPlan.of(server, false, HOME, false, false);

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

        ArchivingPlan plan = ArchivingPlan.of(server, true, HOME, false, false);

        assertThat(plan.changes()).containsOnlyKeys("archive_command");
        assertThat(plan.awaitingRestart()).isEmpty();
    }

    @Test
    void aRestartLeftFromAnEarlierRunIsStillDue() {
        server.put("archive_mode", new Setting("off", "on", "default"));

        ArchivingPlan plan = ArchivingPlan.of(server, true, HOME, false, false);

        assertThat(plan.changes()).doesNotContainKey("archive_mode");
        assertThat(plan.awaitingRestart()).containsExactly("archive_mode");
    }

    @Test
    void minimalWalIsRaised() {
        set("wal_level", "minimal");
        set("max_wal_senders", "0");

        assertThat(ArchivingPlan.of(server, true, HOME, false, false).changes())
                .containsEntry("wal_level", "replica")
                .containsEntry("max_wal_senders", "10");
    }

    @Test
    void anotherToolIsDisplacedOnlyByForceAndItsSecretsAreNotPrinted() {
        set("archive_command", "TOKEN=hunter2 push --key hunter2 %p");
        assertThatThrownBy(() -> ArchivingPlan.of(server, true, HOME, false, false))
                .hasMessageContainingAll("archive_command", "push", "--force")
                .hasMessageNotContaining("hunter2");

        set("archive_library", "basic_archive");
        assertThatThrownBy(() -> ArchivingPlan.of(server, true, HOME, false, false))
                .hasMessageContaining("archive_library");
        assertThat(ArchivingPlan.of(server, true, HOME, false, true).changes())
                .containsEntry("archive_command", OURS)
                .containsEntry("archive_library", "");
    }

    @Test
    void aCommandLineThatWouldWinIsRefused() {
        server.put("archive_mode", new Setting("off", "off", "command line"));
        assertThatThrownBy(() -> ArchivingPlan.of(server, true, HOME, false, true))
                .hasMessageContaining("command line");
    }

    @Test
    void aChainedToolIsKeptByEveryLaterRunButAForcedOneAndIsNotPrinted() {
        set("archive_command", "push --key hunter2 %p");
        ArchivingPlan first = ArchivingPlan.of(server, true, HOME, true, false);
        String chained = first.changes().get("archive_command");
        assertThat(chained).isEqualTo(OURS + " && eval 'push --key hunter2 %p'");
        assertThat(first.describe().toString()).contains("archive_command").doesNotContain("hunter2");

        for (String command : List.of(chained, "cp %p /other/%f && " + OURS)) {
            set("archive_command", command);
            assertThat(ArchivingPlan.of(server, true, HOME, true, false).changes())
                    .doesNotContainKey("archive_command");
            assertThat(ArchivingPlan.of(server, true, HOME, false, false).changes())
                    .doesNotContainKey("archive_command");
            assertThat(ArchivingPlan.of(server, true, HOME, false, true).changes())
                    .containsEntry("archive_command", OURS);
        }
    }

    @Test
    void whatCannotBeChainedIsRefused() {
        set("archive_command", OURS + "; cp %p /other/%f");
        assertThatThrownBy(() -> ArchivingPlan.of(server, true, HOME, false, false))
                .hasMessageContaining("--chain");
        set("archive_command", "push %p " + "x".repeat(950));
        assertThatThrownBy(() -> ArchivingPlan.of(server, true, HOME, true, false))
                .hasMessageContaining("too long");
        set("archive_library", "basic_archive");
        assertThatThrownBy(() -> ArchivingPlan.of(server, true, HOME, true, false))
                .hasMessageContaining("archive_library");
    }

    private void set(String name, String value) {
        server.put(name, new Setting(value, value, "configuration file"));
    }
}
