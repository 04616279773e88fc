package org.walferry.recovery.plan;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.core.Progress;
import org.walferry.core.archive.TestArchive;
import org.walferry.core.disk.Directories;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalBuilder;
import org.walferry.core.wal.WalEvent.Commit;
import org.walferry.recovery.replay.Received;
import org.walferry.recovery.target.Target;

/** A backup ends at minute 5, and transaction 100 commits at minute 10. */
class EarlyStopTest {
    @TempDir
    Path dir;

    private TestArchive archive;
    private final WalBuilder wal = new WalBuilder(1);
    private Commit first;

    @BeforeEach
    void begin() throws IOException {
        archive = TestArchive.in(dir);
        archive.backup("older", 1, 1, minute(5));
        wal.filler(100);
        first = wal.commit(100, minute(10));
    }

    @Test
    void everyKindOfTargetStopsBeforeTheMarkOfADrop() throws IOException {
        Lsn mark = wal.beginDropDatabase(101, 4);
        wal.restorePoint("meanwhile", minute(15));
        Lsn removal = wal.removeDatabaseFiles(101);
        Commit drop = wal.commit(101, minute(20));
        store();

        for (Target target : List.of(
                Target.time(minute(11), true),
                Target.time(minute(20), false),
                Target.xid("101", false),
                Target.name("meanwhile"),
                Target.lsn(first.end(), true),
                Target.lsn(removal, false),
                Target.lsn(removal, true),
                Target.lsn(drop.lsn(), false))) {
            assertThat(plan(target).stop().target()).as("%s", target).isEqualTo(Target.lsn(mark, false));
        }
        for (Target target : List.of(
                Target.xid("100", true),
                Target.xid("101", true),
                Target.lsn(mark, false),
                Target.lsn(drop.lsn(), true))) {
            assertThat(plan(target).stop().target()).isEqualTo(target);
        }
    }

    @Test
    void commitsMadeWhileADropRanAreLeftOutAndThePlanSaysSo() throws IOException {
        wal.switchSegment();
        Lsn mark = wal.updateDatabaseInPlace(4);
        wal.switchSegment();
        wal.updateDatabaseInPlace(5);
        wal.deleteDatabaseRow(101, 4);
        wal.commit(102, minute(15));
        for (int i = 0; i < 20; i++) {
            wal.switchSegment();
        }
        wal.removeDatabaseFiles(101);
        wal.commit(101, minute(20));
        store();

        RestorePlan plan = plan(Target.xid("102", true));

        assertThat(plan.stop().at()).isEqualTo(mark);
        assertThat(plan.lastCommit()).contains(first);
        assertThat(String.join("\n", plan.describe())).contains("DROP DATABASE", "up to transaction 102", "--xid 101");
    }

    @Test
    void neitherVacuumNorADropThatACrashCutShortCostsACommit() throws IOException {
        wal.updateDatabaseInPlace(3);
        wal.beginDropDatabase(101, 4);
        wal.commit(102, minute(20));
        wal.beginDropDatabase(103, 3);
        wal.commit(103, minute(30));
        store();

        assertThat(plan(Target.xid("102", true)).stop().target()).isEqualTo(Target.xid("102", true));
    }

    @Test
    void walThatEndsInsideADropIsReplayedUpToIt() throws IOException {
        Lsn mark = wal.beginDropDatabase(101, 4);
        store();

        assertThat(plan(null).stop().at()).isEqualTo(mark);
        assertThat(plan(null).endOfWal()).isEqualTo(wal.end());
    }

    @Test
    void aBackupThatEndedInsideADropIsPassedOver() throws IOException {
        wal.beginDropDatabase(101, 4);
        wal.switchSegment();
        wal.removeDatabaseFiles(101);
        wal.commit(101, minute(20));
        store();
        archive.backup("newer", 1, 2, minute(15));

        assertThat(plan(Target.xid("101", false)).backup().id()).isEqualTo("older");
    }

    @Test
    void aSequenceIsLeftAsTheLastCommitOrPrepareFoundIt() throws IOException {
        wal.changeSequence();
        wal.prepare(101);
        Lsn reset = wal.changeSequence();
        wal.restorePoint("after", minute(15));
        wal.commit(102, minute(20));
        store();

        assertThat(plan(Target.time(minute(11), true)).stop().at()).isEqualTo(reset);
        assertThat(plan(Target.name("after")).stop().target()).isEqualTo(Target.name("after"));
    }

    @Test
    void aStandbyStopsBeforeADropOrRefusesIfItHasReplayedThat() throws IOException {
        Lsn mark = wal.beginDropDatabase(101, 4);
        wal.removeDatabaseFiles(101);
        Commit drop = wal.commit(101, minute(20));
        store();
        Received received = Received.of(archive.archive(), TimelineHistory.first(), 1, 2, Map.of(), Lsn.ZERO);
        Lsn redo = WalBuilder.SIZE.startOf(1);
        Target target = Target.xid("101", false);

        assertThat(StandbyTarget.requireAhead(archive.archive(), received, redo, first.lsn(), target))
                .isEqualTo(Target.lsn(mark, false));
        assertThatThrownBy(() -> StandbyTarget.requireAhead(archive.archive(), received, redo, drop.lsn(), target))
                .hasMessageContainingAll("already replayed", "DROP DATABASE", "restore --as-primary");
    }

    @Test
    void anIndexThatDoesNotNoteLandmarksHidesNeitherADropNorALimit() throws IOException {
        wal.changeLimits(300);
        wal.changeLimits(200);
        Lsn mark = wal.beginDropDatabase(101, 4);
        wal.switchSegment();
        wal.switchSegment();
        wal.commit(101, minute(20));
        wal.changeLimits(400);
        store();
        plan(null);
        for (Path file : Directories.entries(dir.resolve("index"))) {
            String index = Files.readString(file);
            assertThat(index).contains("\"landmarks\": true");
            Files.writeString(file, index.replaceAll(",\\s*\"landmarks\": \\w+", ""));
        }

        RestorePlan plan = plan(Target.time(minute(11), true));

        assertThat(plan.stop().at()).isEqualTo(mark);
        assertThat(plan.limits())
                .containsOnlyKeys(ControlFile.LIMITS)
                .containsValue(300)
                .doesNotContainValue(400);
    }

    private void store() throws IOException {
        wal.switchSegment();
        archive.store(wal, 1, wal.openSegment() - 1);
    }

    private RestorePlan plan(@Nullable Target target) throws IOException {
        return Planner.plan(
                archive.archive(), new RecoveryGoal(target, null, RecoveryGoal.LATEST, null), Progress.NONE);
    }

    private static Instant minute(int minute) {
        return Instant.parse("2026-03-14T12:00:00Z").plusSeconds(60L * minute);
    }
}
