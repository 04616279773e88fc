package org.walferry.recovery.plan;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.walferry.core.wal.WalBuilder.SIZE;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import org.assertj.core.api.ThrowingConsumer;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.core.Progress;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.archive.TestArchive;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalBuilder;
import org.walferry.core.wal.WalEvent.Commit;
import org.walferry.recovery.replay.Received;
import org.walferry.recovery.target.Target;

/** Segments 1 to 4 each hold the commit of xid 100 + N at minute 10 N. Backups end at minutes 5 and 25. */
class PlannerTest {
    private static final RecoveryGoal TO_THE_END = new RecoveryGoal(null, null, RecoveryGoal.LATEST, null);

    @TempDir
    Path dir;

    private TestArchive archive;
    private final WalBuilder wal = new WalBuilder(1);
    private final Commit[] commits = new Commit[5];

    @BeforeEach
    void fillTheArchive() throws IOException {
        archive = TestArchive.in(dir.resolve("archive"));
        for (int number = 1; number <= 4; number++) {
            wal.filler(100);
            commits[number] = wal.commit(100 + number, minute(10 * number));
            wal.restorePoint("point-" + number, minute(10 * number));
            wal.switchSegment();
        }
        archive.store(wal, 1, 4);
        archive.backup("older", 1, 1, minute(5));
        archive.backup("newer", 1, 3, minute(25));
    }

    @Test
    void takesTheNewestBackupThatEndedBeforeTheTarget() throws IOException {
        assertPlan(plan(TO_THE_END), "newer", 104);
        assertPlan(plan(Target.time(minute(30), true)), "newer", 103);
        assertPlan(plan(Target.time(minute(24), true)), "older", 102);
        assertPlan(plan(Target.time(minute(20), false)), "older", 101);
        assertPlan(plan(Target.xid("102", true)), "older", 102);
        assertPlan(plan(Target.xid(Long.toString((1L << 32) + 104), false)), "newer", 103);
        assertPlan(plan(Target.name("point-1")), "older", 101);
        assertPlan(plan(Target.lsn(commits[2].lsn(), true)), "older", 102);
        assertPlan(plan(Target.lsn(commits[2].lsn(), false)), "older", 101);
    }

    @Test
    void aTargetOutOfReachIsRefusedWithTheRange() {
        for (Target target : new Target[] {
            Target.time(minute(4), true),
            Target.time(minute(41), true),
            Target.xid("999", true),
            Target.name("none"),
            Target.lsn(SIZE.startOf(9), true)
        }) {
            assertThatThrownBy(() -> plan(target))
                    .hasMessageContainingAll("cannot reach", Target.format(minute(5)), Target.format(minute(40)));
        }
    }

    @Test
    void aTimeAfterTheLastCommitIsReachedIfTheWalIsKnownToCoverIt() throws IOException {
        assertPlan(plan(Target.time(minute(40), true)), "newer", 104);

        archive.storeIdle(1, 5, 5);
        archive.backup("idle", 1, 5, minute(60));
        assertPlan(plan(Target.time(minute(50), true)), "newer", 104);
    }

    @Test
    void theEndIsHandedOverAsTheLastRecord() throws IOException {
        Target stop = plan(TO_THE_END).stop().target();

        assertThat(stop.inclusive()).isTrue();
        assertThat(stop.asLsn()).isEqualTo(plan(Target.name("point-4")).stop().at());
    }

    @Test
    void aGapIsNeverTakenForTheEnd() throws IOException {
        archive.storeIdle(1, 6, 6);

        assertThatThrownBy(() -> plan(TO_THE_END)).hasMessageContaining(SIZE.segment(1, 5) + " is missing");
        assertPlan(plan(Target.xid("104", true)), "newer", 104);
    }

    @Test
    void aLostOrDamagedNewestSegmentIsNeverTakenForTheEnd() throws IOException {
        TestArchive.damage(archive.pathOf(1, 4));
        assertThatThrownBy(() -> plan(TO_THE_END)).hasMessageContaining(SIZE.segment(1, 4) + " is damaged");

        Files.delete(archive.pathOf(1, 4));
        new ChainMark(1, 1, 5, true).write(archive.archive());
        assertThatThrownBy(() -> plan(TO_THE_END)).hasMessageContaining(SIZE.segment(1, 4) + " is missing");
    }

    @Test
    void survivingWalFillsAGapAndGoesOnBeyondTheArchive() throws IOException {
        wal.commit(105, minute(50));
        Files.delete(archive.pathOf(1, 3));
        Path pgWal = salvage(3, 5);
        Files.write(pgWal.resolve(SIZE.segment(1, 6).text()), wal.segment(1));

        assertPlan(plan(new RecoveryGoal(null, null, RecoveryGoal.LATEST, pgWal)), "newer", 105);
        assertPlan(
                plan(new RecoveryGoal(Target.time(minute(45), true), null, RecoveryGoal.LATEST, pgWal)), "newer", 104);
    }

    @Test
    void damageInSurvivingWalIsNeverTakenForItsEnd() throws IOException {
        Commit spoilt = wal.commit(105, minute(50));
        wal.switchSegment();
        wal.commit(106, minute(60));
        Path pgWal = salvage(5, 6);
        byte[] segment = wal.segment(5);
        segment[SIZE.offsetOf(spoilt.lsn()) + 28] ^= 1;
        Files.write(pgWal.resolve(SIZE.segment(1, 5).text()), segment);

        assertThatThrownBy(() -> plan(new RecoveryGoal(null, null, RecoveryGoal.LATEST, pgWal)))
                .hasMessageContaining(SIZE.segment(1, 5).text());
    }

    @Test
    void followsTheTimelineAskedForAndBranchesFromTheOneThatHoldsTheTarget() throws IOException {
        wal.commit(105, minute(50));
        Lsn fork = wal.end();
        WalBuilder child = wal.fork(2);
        child.commit(106, minute(70));
        child.switchSegment();
        archive.fork(2, 1, fork);
        archive.store(child, 5, 5);

        assertPlan(plan(TO_THE_END), "newer", 106);
        assertThat(plan(TO_THE_END).stop().timeline()).isEqualTo(2);
        assertThat(plan(Target.xid("105", true)).stop().timeline()).isEqualTo(1);
        assertThat(plan(Target.lsn(fork.plus(-8), true)).stop().timeline()).isEqualTo(2);
        // Only the child's copy of the last segment was archived.
        assertPlan(plan(new RecoveryGoal(null, null, RecoveryGoal.CURRENT, null)), "newer", 105);
        assertThatThrownBy(() -> plan(new RecoveryGoal(null, null, 3, null)))
                .hasMessageContaining("does not know timeline 3");
    }

    @Test
    void aBackupFromAfterTheForkIsPassedOver() throws IOException {
        archive.fork(2, 1, commits[2].end());

        assertPlan(plan(TO_THE_END), "older", 102);
        assertThatThrownBy(() -> plan(new RecoveryGoal(null, "newer", RecoveryGoal.LATEST, null)))
                .hasMessageContaining("does not lead to timeline 2");
        assertThatThrownBy(() -> plan(new RecoveryGoal(null, "typo", RecoveryGoal.LATEST, null)))
                .hasMessageContaining("older, newer");
    }

    @Test
    void aStandbyCanStopOnlyAtWhatItHasReceivedAndNotYetReplayed() throws IOException {
        Received received = Received.of(archive.archive(), TimelineHistory.first(), 1, 5, Map.of(), Lsn.ZERO);
        Lsn replayed = SIZE.startOf(3);
        ThrowingConsumer<Target> stopAt =
                target -> StandbyTarget.requireAhead(archive.archive(), received, SIZE.startOf(2), replayed, target);

        assertThat(List.of(
                        Target.xid("103", false),
                        Target.time(minute(21), true),
                        Target.name("point-4"),
                        Target.lsn(commits[3].lsn(), true)))
                .allSatisfy(stopAt);
        for (Target passed :
                List.of(Target.xid("102", false), Target.time(minute(9), true), Target.lsn(commits[1].lsn(), true))) {
            assertThatThrownBy(() -> stopAt.accept(passed)).hasMessageContaining("already replayed past");
        }
        for (Target unseen : List.of(Target.xid("999", true), Target.time(minute(41), true))) {
            assertThatThrownBy(() -> stopAt.accept(unseen)).hasMessageContaining("not in the received WAL");
        }
    }

    private Path salvage(long... numbers) throws IOException {
        Path pgWal = Files.createDirectory(dir.resolve("pg_wal"));
        for (long number : numbers) {
            Files.write(pgWal.resolve(SIZE.segment(1, number).text()), wal.segment(number));
        }
        return pgWal;
    }

    private static void assertPlan(RestorePlan plan, String backup, long lastXid) throws IOException {
        assertThat(plan.backup().id()).isEqualTo(backup);
        assertThat(plan.lastCommit().map(Commit::xid)).contains(lastXid);
    }

    private RestorePlan plan(Target target) throws IOException {
        return plan(new RecoveryGoal(target, null, RecoveryGoal.LATEST, null));
    }

    private RestorePlan plan(RecoveryGoal goal) throws IOException {
        return Planner.plan(archive.archive(), goal, Progress.NONE);
    }

    private static Instant minute(int minute) {
        return Instant.parse("2026-03-14T12:00:00Z").plusSeconds(60L * minute);
    }
}
