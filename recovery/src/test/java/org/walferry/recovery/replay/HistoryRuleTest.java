package org.walferry.recovery.replay;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.walferry.recovery.replay.HistoryRule.Answer;
import org.walferry.recovery.replay.HistoryRule.Situation;

/** The standby follows timeline 2, and the cluster has been on 4. */
class HistoryRuleTest {
    private static Answer unstored(int timeline, boolean asked, boolean hasTarget, boolean seeking) {
        return HistoryRule.decide(new Situation(timeline, false, timeline <= 2, 2, 2, 4, asked, hasTarget, seeking));
    }

    @Test
    void aServerThatChoosesItsTimelineFindsEveryUsedNumberTaken() {
        assertThat(IntStream.rangeClosed(2, 5).mapToObj(timeline -> unstored(timeline, true, false, false)))
                .containsExactly(Answer.ABSENT, Answer.PLACEHOLDER, Answer.PLACEHOLDER, Answer.ABSENT);
        assertThat(unstored(3, false, true, false)).isEqualTo(Answer.PLACEHOLDER);
    }

    @Test
    void aServerThatMayFollowWhatItFindsGetsNoPlaceholder() {
        assertThat(unstored(3, false, false, false)).isEqualTo(Answer.ABSENT);
        assertThat(unstored(3, true, true, true)).isEqualTo(Answer.ABSENT);
    }

    @Test
    void aFollowerIsLedPastASkippedNumberButNeverGivenAnEmptyAncestor() {
        assertThat(HistoryRule.decide(new Situation(4, false, false, 5, 5, 0, false, false, true)))
                .isEqualTo(Answer.PLACEHOLDER);
        assertThat(HistoryRule.decide(new Situation(4, false, true, 5, 5, 0, false, false, true)))
                .isEqualTo(Answer.ABSENT);
        assertThat(HistoryRule.decide(new Situation(4, false, false, 5, 3, 0, false, false, true)))
                .isEqualTo(Answer.ABSENT);
    }

    @Test
    void aHiddenTimelineShowsOnlyAsRecoveryEnds() {
        assertThat(HistoryRule.decide(new Situation(2, true, true, 3, 2, 0, false, false, true)))
                .isEqualTo(Answer.DELIVER);
        assertThat(HistoryRule.decide(new Situation(3, true, true, 3, 2, 0, false, false, false)))
                .isEqualTo(Answer.ABSENT);
        assertThat(HistoryRule.decide(new Situation(3, true, true, 3, 2, 0, true, false, false)))
                .isEqualTo(Answer.DELIVER);
        assertThat(HistoryRule.decide(new Situation(3, true, true, 3, 2, 2, false, true, false)))
                .isEqualTo(Answer.PLACEHOLDER);
    }
}
