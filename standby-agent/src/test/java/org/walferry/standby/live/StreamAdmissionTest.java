package org.walferry.standby.live;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;

class StreamAdmissionTest {
    private final SteppedClock clock = new SteppedClock();
    private final StreamAdmission admission = new StreamAdmission(clock);

    @Test
    void aServerThatKeepsComingBackIsTriedOnlyNowAndThen() {
        for (int time = 0; time < 5; time++) {
            assertThat(admission.keepFailing()).isFalse();
            assertThat(asksFor(10 - time % 2)).isTrue();
        }
        assertThat(List.of(asksFor(10), asksFor(11), admission.keepFailing())).containsExactly(false, false, true);

        clock.pass(Duration.ofSeconds(5));
        assertThat(List.of(asksFor(11), asksFor(11))).containsExactly(true, false);
        admission.noteSuccess();
        assertThat(asksFor(11)).isTrue();
    }

    @Test
    void oneThatGetsOnIsAlwaysInvited() {
        for (long segment = 10; segment < 30; segment++) {
            assertThat(asksFor(segment)).isTrue();
        }
    }

    @Test
    void neitherAnAwaitedSegmentIsStreamedNorThatOfAFork() {
        admission.await(2, 10);

        assertThat(List.of(asksFor(10), asksFor(11))).containsExactly(false, true);
        assertThat(admission.invite(2, 11, 11)).isFalse();
        admission.noteRequest(9);
        assertThat(admission.invite(3, 9, 8)).as("on the next timeline").isTrue();
    }

    private boolean asksFor(long segment) {
        admission.noteRequest(segment);
        return admission.invite(2, segment, 3);
    }
}
