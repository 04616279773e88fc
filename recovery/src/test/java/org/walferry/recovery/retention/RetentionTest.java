package org.walferry.recovery.retention;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.core.wal.WalBuilder.SIZE;

import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Random;
import java.util.Set;
import java.util.function.Predicate;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import org.junit.jupiter.api.Test;
import org.walferry.core.archive.TestArchive;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.compression.Digest;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.recovery.retention.Retention.Decision;
import org.walferry.recovery.walindex.Lineage;

class RetentionTest {
    private static final Instant NOW = Instant.parse("2026-03-01T12:00:00Z");
    private static final TimelineHistory FIRST = TimelineHistory.first();
    private static final OptionalLong NOBODY = OptionalLong.empty();

    private final List<BackupInfo> backups = new ArrayList<>();
    private final Set<String> complete = new HashSet<>();

    @Test
    void theNewestBackupsStayWithTheirWal() {
        backup("a", 1, 10, 3);
        backup("b", 1, 20, 2);
        backup("c", 1, 30, 1);

        assertThat(decide(keep(2), FIRST, NOBODY))
                .returns(backups.subList(0, 1), Decision::expired)
                .returns(20L, Decision::keepFrom);
        assertThat(decide(keep(2), FIRST, OptionalLong.of(15)).keepFrom()).isEqualTo(15);
    }

    @Test
    void aPeriodAlsoKeepsTheBackupThatItsStartNeeds() {
        backup("a", 1, 10, 20);
        backup("b", 1, 20, 9);
        backup("c", 1, 30, 5);
        backup("d", 1, 40, 1);

        assertThat(decide(new Retention(1, Optional.of(Duration.ofDays(7))), FIRST, NOBODY)
                        .kept())
                .extracting(BackupInfo::id)
                .containsExactly("b", "c", "d");
    }

    @Test
    void newerBackupsOnAnAbandonedBranchDoNotDisplaceTheLiveTimelines() {
        backup("a", 1, 10, 3);
        backup("b", 1, 20, 2);
        backup("c", 1, 30, 1);

        Decision decision = decide(keep(1), TimelineHistory.parse(2, "1\t" + SIZE.startOf(15)), NOBODY);

        assertThat(decision.kept()).extracting(BackupInfo::id).containsExactly("a", "c");
        assertThat(decision.keepFrom()).isEqualTo(10);
    }

    @Test
    void supersededBackupsGoEvenIfTheyAreTheLastUnlessThePeriodCoversThem() {
        backup("a", 1, 10, 20);
        backup("b", 1, 20, 9);
        Instant limit = NOW.minus(Duration.ofDays(5));

        assertThat(decide(keep(2).expiringAllBefore(limit), FIRST, OptionalLong.of(90)))
                .isEqualTo(new Decision(List.of(), backups, 90));
        assertThat(decide(new Retention(2, Optional.of(Duration.ofDays(10)), limit), FIRST, NOBODY)
                        .kept())
                .extracting(BackupInfo::id)
                .containsExactly("b");
    }

    @Test
    void aBackupWithoutItsWalDisplacesNone() {
        backup("broken", 1, 5, 3);
        backup("a", 1, 10, 2);
        backup("pending", 1, 20, 1);
        complete.retainAll(Set.of("a"));

        assertThat(decide(keep(1), FIRST, NOBODY).kept())
                .extracting(BackupInfo::id)
                .containsExactly("a", "pending");
    }

    @Test
    void withoutABackupWalGoesOnlyOnTheWordOfTheMembersAndTheNewestStays() {
        assertThat(decide(keep(1), FIRST, NOBODY).keepFrom()).isZero();
        assertThat(decide(keep(1), FIRST, OptionalLong.of(500)).keepFrom()).isEqualTo(100);
    }

    @Property(seed = "41")
    void whatStaysCanBeRestoredAndASecondPruneChangesNothing(
            @ForAll long seed, @ForAll @IntRange(min = 1, max = 4) int count) {
        Random random = new Random(seed);
        backups.clear();
        complete.clear();
        TimelineHistory current = TimelineHistory.parse(3, "1\t" + SIZE.startOf(random.nextInt(100)));
        for (int age = random.nextInt(10); age > 0; age--) {
            backup("b" + age, 1 + random.nextInt(3), random.nextInt(100), age);
            complete.remove(random.nextInt(4) == 0 ? "b" + age : "");
        }
        Retention retention = new Retention(
                count, Optional.of(Duration.ofDays(random.nextInt(8))).filter(d -> random.nextBoolean()));
        long needed = random.nextInt(200);
        Predicate<BackupInfo> usable = backup -> complete.contains(backup.id()) && Lineage.leadsTo(backup, current);

        Decision decision = decide(retention, current, OptionalLong.of(needed));

        assertThat(decision.keepFrom()).isLessThanOrEqualTo(needed);
        assertThat(decision.kept()).allMatch(backup -> SIZE.numberOf(backup.start()) >= decision.keepFrom());
        assertThat(decision.kept().stream().filter(usable).count())
                .isGreaterThanOrEqualTo(
                        Math.min(count, backups.stream().filter(usable).count()));
        backups.removeAll(decision.expired());
        assertThat(decide(retention, current, OptionalLong.of(needed)))
                .isEqualTo(new Decision(backups, List.of(), decision.keepFrom()));
    }

    private void backup(String id, int timeline, long segment, int daysAgo) {
        backups.add(TestArchive.describe(
                id, timeline, segment, NOW.minus(Duration.ofDays(daysAgo)), new Digest(0, "0".repeat(64))));
        complete.add(id);
    }

    private static Retention keep(int backups) {
        return new Retention(backups, Optional.empty());
    }

    private Decision decide(Retention retention, TimelineHistory current, OptionalLong needed) {
        return retention.decide(new Retention.Situation(SIZE, backups, complete, current, 100, needed, NOW));
    }
}
