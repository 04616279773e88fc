package org.walferry.node.http;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;
import org.walferry.core.status.Statuses;

class HealthTest {
    private static final String STANDBY = "role: standby, state: replaying, backlog: null, ";

    private final AtomicLong now = new AtomicLong();
    private final Health health = new Health(Duration.ofHours(1), now::get);

    @Test
    void aBacklogIsHealthyOnlyWhileItMoves() {
        assertThat(aMinuteLater("durable_lsn: '0/1'")).isEmpty();
        assertThat(aMinuteLater("durable_lsn: '0/2'")).isEmpty();
        assertThat(aMinuteLater("durable_lsn: '0/2'")).contains("shipping_stalled");
        assertThat(aMinuteLater("durable_lsn: '0/3'")).isEmpty();
    }

    @Test
    void idlenessIsNoStall() {
        assertThat(aMinuteLater("backlog: {files: 0}")).isEmpty();
        assertThat(aMinuteLater("backlog: {files: 0}")).isEmpty();
        assertThat(aMinuteLater("backlog: {files: 1}")).isEmpty();
    }

    @Test
    void replayMayRestForItsDelayAndNoLonger() {
        assertThat(aMinuteLater(STANDBY + "replay_lag_seconds: 3400")).isEmpty();
        assertThat(aMinuteLater(STANDBY + "replay_lag_seconds: 3500")).isEmpty();
        assertThat(aMinuteLater(STANDBY + "replay_lag_seconds: 3610")).isEmpty();
        assertThat(aMinuteLater(STANDBY + "replay_lag_seconds: 3670")).contains("replay_stalled");
    }

    @Test
    void aStandbyMustHearFromItsPrimary() {
        assertThat(aMinuteLater(STANDBY + "exposure: {known: false}")).isEmpty();
        assertThat(aMinuteLater(STANDBY + "exposure: {known: false}")).contains("primary_silent");
    }

    @Test
    void aCriticalProblemOrAStoppedServerCountsAtOnce() {
        assertThat(aMinuteLater("problems: [{code: gap, severity: critical, message: m, fix: f}]"))
                .contains("gap");
        assertThat(aMinuteLater("postgres_running: false")).contains("postgres_down");
        assertThat(aMinuteLater("role: archive-only, backlog: null, postgres_running: false"))
                .isEmpty();
    }

    private Optional<String> aMinuteLater(String changes) {
        now.addAndGet(Health.PATIENCE.toNanos());
        return health.complaint(Statuses.with(changes));
    }
}
