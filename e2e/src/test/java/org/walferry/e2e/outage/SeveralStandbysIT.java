package org.walferry.e2e.outage;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.time.Instant;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Report;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** A standby and an archive-only member, both required, behind a bandwidth limit. */
@Story
class SeveralStandbysIT {
    private static final long BYTES_PER_SECOND = 1 << 20;

    /** A frame is paid for after it is sent, so one may go ahead of the limit. */
    private static final long BURST_BYTES = 1 << 20;

    @RegisterExtension
    final Lab lab = new Lab();

    private Server primary;
    private Node east;
    private Node west;
    private Node vault;

    @Test
    @Order(1)
    void theBandwidthLimitHoldsForBaseBackupsTooAndWalGoesFirst() {
        primary = SmallSegments.start(lab, lab.path("east-data"));
        east = lab.node("east")
                .set("required_copies", 2)
                .set("bandwidth_limit", "1MB")
                .init(primary)
                .run();
        vault = lab.node("vault").joinArchiveOnly(east).run();
        west = lab.node("west").behindRelay().join(east).run();
        Instant start = Instant.now();
        long before = west.relay().bytesIn();
        Wait.until("the backup to begin", () -> west.log().contains("receiving base backup"));

        primary.writeWal(8);
        west.awaitStored(primary.switchWal());

        assertThat(west.log()).as("WAL as large as the backup overtakes it").doesNotContain("stored base backup");
        Wait.until("the backup to end", () -> west.log().contains("stored base backup"));
        long carried = west.relay().bytesIn() - before;
        long allowed = BYTES_PER_SECOND * Duration.between(start, Instant.now()).toMillis() / 1000;
        assertThat(carried).isBetween(6 * BYTES_PER_SECOND, allowed + BURST_BYTES);
    }

    @Test
    @Order(2)
    void anArchiveOnlyMemberStoresWithoutReplayingAndCountsAsACopy() {
        west.awaitStandby();
        SmallSegments.awaitProtection(east);

        String segment = primary.ship();

        assertThat(west.stored(segment)).isPresent();
        assertThat(vault.stored(segment)).isPresent();
        Report status = vault.awaitStatus("storing", now -> now.text("state").equals("storing"));
        assertThat(status.text("role")).isEqualTo("archive-only");
        assertThat(status.text("postgres_running")).isEqualTo("false");
        assertThat(status.text("last_backup_at")).isNotEmpty();
    }

    @Test
    @Order(3)
    void nothingIsAcknowledgedUntilRequiredCopiesHaveIt() {
        vault.killAgent();

        String segment = SmallSegments.mark(primary, "one copy");

        SmallSegments.awaitMark(west.server(), "one copy");
        assertThat(east.awaitProblem("too_few_copies").toString()).contains("required_copies is 2");
        assertThat(primary.hasArchived(segment)).isFalse();

        vault.run();
        primary.awaitArchived(segment);
        assertThat(vault.stored(segment)).isPresent();
    }

    @Test
    @Order(4)
    void aRemovedMemberGetsNoMoreWalAndNoLongerCounts() {
        east.walferry("remove", "vault").ok();
        east.awaitStatus(
                "vault is gone",
                status -> status.member("vault").isEmpty()
                        && status.problem("too_few_copies").isPresent());

        String segment = SmallSegments.mark(primary, "removed");

        SmallSegments.awaitMark(west.server(), "removed");
        west.awaitStatus("vault is gone", status -> status.member("vault").isEmpty());
        assertThat(vault.stored(segment)).isEmpty();
        assertThat(primary.hasArchived(segment)).isFalse();
    }
}
