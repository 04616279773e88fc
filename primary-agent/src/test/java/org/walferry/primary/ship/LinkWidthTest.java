package org.walferry.primary.ship;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.walferry.core.link.Transport;

class LinkWidthTest {
    private static final long MILLISECOND = 1_000_000;

    private final LinkWidth width = new LinkWidth();
    private long now;

    @Test
    void aLongQuickLinkGetsEnoughConnectionsToFillIt() {
        width.noteRoundTrip(width.quietSpell(), 100 * MILLISECOND);

        assertThat(settleOn(62_500_000, 100)).isGreaterThanOrEqualTo(5);
        assertThat(settleOn(1_000_000, 100))
                .as("and loses them when it slows down")
                .isOne();
    }

    @Test
    void neitherASlowLinkNorAShortOneDoes() {
        width.noteRoundTrip(width.quietSpell(), 40 * MILLISECOND);
        assertThat(settleOn(12_500_000, 40)).isOne();

        width.noteRoundTrip(width.quietSpell(), MILLISECOND);
        assertThat(settleOn(125_000_000, 1)).isOne();
    }

    @Test
    void aHeartbeatThatQueuedBehindAFileIsNoMeasure() {
        long before = width.quietSpell();
        width.noteFileBegun(now);
        width.noteRoundTrip(width.quietSpell(), 900 * MILLISECOND);
        width.noteFileEnded();
        width.noteRoundTrip(before, 900 * MILLISECOND);

        assertThat(settleOn(12_500_000, 40)).isOne();
    }

    /** Sends for three seconds, as fast as the link and half a window for each connection allow. */
    private int settleOn(long bytesPerSecond, int roundTripMillis) {
        width.noteFileBegun(now);
        for (int step = 0; step < 300; step++) {
            long windows = width.connections() * (Transport.WINDOW_BYTES / 2L) * 1000 / roundTripMillis;
            now += 10 * MILLISECOND;
            width.noteSent((int) (Math.min(bytesPerSecond, windows) / 100), now);
        }
        width.noteFileEnded();
        return width.connections();
    }
}
