package org.walferry.primary.ship;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.OptionalInt;
import org.junit.jupiter.api.Test;

class EffortTest {
    private final Effort effort = new Effort(OptionalInt.empty());

    @Test
    void packsHarderWhileTheLinkIsTheLimitAndNoLonger() {
        assertThat(after(effort, 50, 60)).as("on a quick link").isEqualTo(Effort.QUICK);
        assertThat(after(effort, 50, 300)).as("on a slow one").isEqualTo(Effort.THOROUGH);
        assertThat(after(effort, 200, 150))
                .as("the same link, at the slower level")
                .isEqualTo(Effort.THOROUGH);
        assertThat(after(effort, 130, 70)).as("on the quick link again").isEqualTo(Effort.QUICK);
    }

    @Test
    void oneShortStallChangesNothing() {
        after(effort, 50, 60);
        effort.note(0, 1_500_000_000L);
        assertThat(effort.level()).isEqualTo(Effort.QUICK);
    }

    @Test
    void aLevelThatWasSetStays() {
        assertThat(after(new Effort(OptionalInt.of(3)), 1, 1000)).isEqualTo(3);
    }

    private static int after(Effort effort, long packMillis, long waitMillis) {
        for (int segment = 0; segment < 50; segment++) {
            effort.note(packMillis * 1_000_000, waitMillis * 1_000_000);
        }
        return effort.level();
    }
}
