package org.walferry.primary.backlog;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.walferry.primary.backlog.BacklogRule.Need;

class BacklogRuleTest {
    private static final long LIMIT = 100;
    private static final Need CURRENT = new Need("west", true, true, 50, 0, 45, 10);
    private static final Need DEAD = new Need("north", false, true, 10, 101, 8, 120);

    @Test
    void aMemberOverTheLimitIsGivenUpOnlyIfEnoughOthersAreAhead() {
        assertThat(BacklogRule.toGiveUp(List.of(CURRENT, DEAD), LIMIT, 1, false))
                .containsExactly("north");
        assertThat(BacklogRule.toGiveUp(List.of(CURRENT, DEAD), LIMIT, 2, false))
                .isEmpty();
        assertThat(BacklogRule.toGiveUp(List.of(DEAD), LIMIT, 1, false)).isEmpty();
        assertThat(BacklogRule.toGiveUp(List.of(DEAD), LIMIT, 0, false)).containsExactly("north");
        assertThat(BacklogRule.toGiveUp(List.of(CURRENT, DEAD), 101, 1, false)).isEmpty();
    }

    @Test
    void aFirstStandbyIsSparedWhileItSeeds() {
        assertThat(BacklogRule.toGiveUp(List.of(new Need("west", true, true, 10, 500, 10, 500)), LIMIT, 0, true))
                .isEmpty();
    }

    @Test
    void walIsKeptFromARestartPointWhileThereIsRoomAndFromTheChainsEndAlways() {
        assertThat(BacklogRule.keepFrom(List.of(CURRENT), LIMIT, 50)).isEqualTo(45);
        assertThat(BacklogRule.keepFrom(List.of(CURRENT, DEAD), LIMIT, 50)).isEqualTo(10);
        assertThat(BacklogRule.keepFrom(List.of(CURRENT, new Need("new", false, false, 50, 0, 0, 0)), LIMIT, 50))
                .isZero();
        assertThat(BacklogRule.keepFrom(List.of(DEAD), DEAD.spareBytes(), 50)).isEqualTo(8);
        assertThat(BacklogRule.keepFrom(List.of(), LIMIT, 50)).isEqualTo(50);
    }

    @Test
    void oneBurstIsNoTrendAndSteadyGrowthIs() {
        Trend burst = new Trend();
        Trend steady = new Trend();
        for (int second = 0; second <= 30; second++) {
            burst.note(TimeUnit.SECONDS.toNanos(second), second < 25 ? 0 : 900);
            steady.note(TimeUnit.SECONDS.toNanos(second), second * 30L);
        }
        assertThat(burst.keepsGrowing()).isFalse();
        assertThat(steady.keepsGrowing()).isTrue();
        assertThat(steady.bytesPerSecond()).isEqualTo(30);
    }
}
