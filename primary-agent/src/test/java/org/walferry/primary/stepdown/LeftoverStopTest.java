package org.walferry.primary.stepdown;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class LeftoverStopTest {
    @Test
    void onlyAStopJobCounts() {
        assertThat(LeftoverStop.listsAStop(" 812 postgresql@15-main.service stop waiting\n"))
                .isTrue();
        assertThat(LeftoverStop.listsAStop("812 postgresql@15-main.service stop  running\n"))
                .isTrue();
        assertThat(LeftoverStop.listsAStop("812 postgresql@15-stop.service start running\n"))
                .isFalse();
        assertThat(LeftoverStop.listsAStop("Failed to connect to bus: Host is down\n"))
                .isFalse();
        assertThat(LeftoverStop.listsAStop("")).isFalse();
    }
}
