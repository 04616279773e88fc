package org.walferry.node.daemon;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.store.Roles;
import org.walferry.core.Clock;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.archive.TestArchive;
import org.walferry.core.backup.BackupStore;
import org.walferry.core.home.Home;
import org.walferry.core.home.Homes;
import org.walferry.core.settings.Settings;
import org.walferry.primary.ledger.Ledger;
import org.walferry.recovery.retention.Pruner;

/** Pruning as the agent and the command do it, with the default of two weekly backups. */
class WalNeedsTest {
    @TempDir
    Path dir;

    @Test
    void aStandbyKeepsWhatALaggingMemberLacksUntilThatHasCaughtUp() throws IOException, InterruptedException {
        Home home = Homes.west(dir);
        TestArchive stored = filled(home, 7, daysAgo(1));
        new ChainMark(1, 4, 9, true).write(home.archive());

        Files.writeString(dir.resolve("contact.json"), "{\"others_need_segment\": 5}");
        prune(home);
        assertThat(stored.segments()).containsExactly("1/5", "1/6", "1/7", "1/8");

        Files.writeString(dir.resolve("contact.json"), "{\"others_need_segment\": 9}");
        prune(home);
        assertThat(stored.segments()).containsExactly("1/7", "1/8");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            # age in days | of a standby's | setting            | expires
            15            | 1              | tail = async       | true
            13            | 1              | tail = async       | false
            15            | 16             | tail = async       | false
            15            |                | tail = async       | false
            15            | 1              | keep_for = 30d     | false
            15            | 1              | keep_backups = 3   | false
            15            | 1              | backup_every = off | false
            """)
    void aPrimarysOwnBackupExpiresOnceTheScheduleHasReplacedItOnAStandby(
            int age, @Nullable Integer standbysAge, String setting, boolean expires)
            throws IOException, InterruptedException {
        Files.writeString(dir.resolve(Settings.FILE_NAME), setting);
        Home home = Homes.east(dir);
        TestArchive stored = filled(home, 4, daysAgo(age));
        Ledger ledger = new Ledger(dir, home.roster(), "east", Clock.SYSTEM);
        ledger.setKeepFrom(7);
        ledger.setNewestStandbyBackup(standbysAge == null ? null : daysAgo(standbysAge));
        ledger.flush();
        Roles.migrate(home);
        Roles.open(home).report(new Event.StandbyCaughtUp(home.roster().term()));

        prune(home);

        assertThat(new BackupStore(home.archive()).complete()).hasSize(expires ? 0 : 1);
        assertThat(stored.segments()).startsWith(expires ? "1/7" : "1/4").endsWith("1/8");
    }

    private static TestArchive filled(Home home, long backupSegment, Instant finishedAt) throws IOException {
        TestArchive stored = new TestArchive(home.archive());
        stored.storeIdle(1, 4, 8);
        stored.backup("only", 1, backupSegment, finishedAt);
        return stored;
    }

    private static void prune(Home home) throws IOException, InterruptedException {
        Pruner pruner = new Pruner(home.archive(), WalNeeds.retention(home, Clock.SYSTEM));
        assertThat(pruner.prune(WalNeeds.oldestNeeded(home, Clock.SYSTEM))).isPresent();
    }

    private static Instant daysAgo(int days) {
        return Instant.now().minus(Duration.ofDays(days));
    }
}
