package org.walferry.primary.ship;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.OptionalInt;
import org.junit.jupiter.api.Test;

class AdaptiveCompressionTest {
    private final AdaptiveCompression compression = new AdaptiveCompression(OptionalInt.empty());

    @Test
    void compressesHarderWhileTheLinkIsTheLimitAndNoLonger() {
        assertThat(after(compression, 50, 60)).as("on a quick link").isEqualTo(AdaptiveCompression.QUICK);
        assertThat(after(compression, 50, 300)).as("on a slow one").isEqualTo(AdaptiveCompression.THOROUGH);
        assertThat(after(compression, 200, 150))
                .as("the same link, at the slower level")
                .isEqualTo(AdaptiveCompression.THOROUGH);
        assertThat(after(compression, 130, 70)).as("on the quick link again").isEqualTo(AdaptiveCompression.QUICK);
    }

    @Test
    void oneShortStallChangesNothing() {
        after(compression, 50, 60);
        compression.note(0, 1_500_000_000L);
        assertThat(compression.level()).isEqualTo(AdaptiveCompression.QUICK);
    }

    @Test
    void aLevelThatWasSetStays() {
        assertThat(after(new AdaptiveCompression(OptionalInt.of(3)), 1, 1000)).isEqualTo(3);
    }

    private static int after(AdaptiveCompression compression, long compressMillis, long waitMillis) {
        for (int segment = 0; segment < 50; segment++) {
            compression.note(compressMillis * 1_000_000, waitMillis * 1_000_000);
        }
        return compression.level();
    }
}
