package org.walferry.recovery.replay;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.recovery.replay.RestoreRule.Answer.*;

import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.walferry.recovery.replay.RestoreRule.Answer;
import org.walferry.recovery.replay.RestoreRule.Place;
import org.walferry.recovery.replay.RestoreRule.Situation;

class RestoreRuleTest {
    private static final Set<Answer> PROMOTING = Set.of(PROMOTE_THEN_ABSENT, PROMOTE_THEN_DELIVER_TAIL);

    private static List<Situation> everySituation() {
        List<Situation> all = new ArrayList<>();
        for (Place place : Place.values()) {
            for (Goal goal : Goal.values()) {
                for (int bits = 0; bits < 128; bits++) {
                    all.add(new Situation(
                            place,
                            goal,
                            on(bits, 0),
                            on(bits, 1),
                            on(bits, 2),
                            on(bits, 3),
                            on(bits, 4),
                            on(bits, 5),
                            on(bits, 6)));
                }
            }
        }
        return all;
    }

    private static boolean on(int bits, int bit) {
        return (bits >> bit & 1) == 1;
    }

    private static Stream<Situation> answered(Set<Answer> answers) {
        return everySituation().stream().filter(situation -> answers.contains(RestoreRule.decide(situation)));
    }

    private static Answer inRedo(Place place, Goal goal) {
        return RestoreRule.decide(new Situation(place, goal, false, true, false, false, true, false, false));
    }

    @Test
    void aFollowingStandbyGetsWhatIsStoredAndWaitsOnlyForWhatCanCome() {
        assertThat(inRedo(Place.WHOLE, Goal.FOLLOW)).isEqualTo(DELIVER);
        assertThat(inRedo(Place.TOO_EARLY, Goal.FOLLOW)).isEqualTo(ABSENT);
        assertThat(inRedo(Place.OFF_HISTORY, Goal.FOLLOW)).isEqualTo(ABSENT);
        assertThat(inRedo(Place.LAST_TAIL, Goal.FOLLOW)).isEqualTo(WAIT);
        assertThat(inRedo(Place.BEYOND, Goal.FOLLOW)).isEqualTo(WAIT);
    }

    @Test
    void aSmartPromotionReplaysEverythingFirst() {
        assertThat(inRedo(Place.WHOLE, Goal.OPEN_AT_END)).isEqualTo(DELIVER);
        assertThat(inRedo(Place.FULL_TAIL, Goal.OPEN_AT_END)).isEqualTo(DELIVER_TAIL);
        assertThat(inRedo(Place.LAST_TAIL, Goal.OPEN_AT_END)).isEqualTo(PROMOTE_THEN_DELIVER_TAIL);
        assertThat(inRedo(Place.BEYOND, Goal.OPEN_AT_END)).isEqualTo(PROMOTE_THEN_ABSENT);
        assertThat(inRedo(Place.WHOLE, Goal.OPEN_NOW)).isEqualTo(PROMOTE_THEN_ABSENT);
    }

    @Test
    void aFastPromotionDoesNotWaitAtAFork() {
        assertThat(RestoreRule.decide(
                        new Situation(Place.OFF_HISTORY, Goal.OPEN_NOW, true, true, false, false, true, false, false)))
                .isEqualTo(PROMOTE_THEN_ABSENT);
        assertThat(inRedo(Place.OFF_HISTORY, Goal.OPEN_NOW)).isEqualTo(ABSENT);
    }

    @Test
    void catchingUpGetsTheTailOnceUnlessThatWouldLetAServerOpenThatWasAskedByHand() {
        assertThat(inRedo(Place.LAST_TAIL, Goal.CATCH_UP)).isEqualTo(DELIVER_TAIL);
        assertThat(inRedo(Place.BEYOND, Goal.CATCH_UP)).isEqualTo(Answer.WAIT_AT_END);
        assertThat(everySituation().stream().filter(s -> s.place() == Place.LAST_TAIL && s.goal() == Goal.CATCH_UP))
                .allMatch(s -> RestoreRule.decide(s)
                        == (s.promotionAsked() && s.inRedo()
                                ? WAIT
                                : s.answeredBefore() ? Answer.WAIT_AT_END : DELIVER_TAIL));
    }

    @Test
    void aServerIsSentToItsOwnCopyOnceOrToReadItsCheckpoint() {
        assertThat(beyondWithALocalCopy(true, false)).isEqualTo(ABSENT);
        assertThat(beyondWithALocalCopy(true, true)).isEqualTo(WAIT);
        assertThat(beyondWithALocalCopy(false, true)).isEqualTo(ABSENT);
    }

    private static Answer beyondWithALocalCopy(boolean inRedo, boolean answeredBefore) {
        return RestoreRule.decide(
                new Situation(Place.BEYOND, Goal.FOLLOW, false, inRedo, true, answeredBefore, true, false, false));
    }

    @Test
    void onlyAServerThatFollowsAndWouldWaitMayStream() {
        assertThat(everySituation().stream().filter(RestoreRule::mayStream))
                .allMatch(s -> s.goal() == Goal.FOLLOW && !s.promotionAsked() && !s.heldAtFork() && !s.lossy())
                .allMatch(s -> RestoreRule.decide(s) == WAIT || (RestoreRule.decide(s) == ABSENT && s.local()))
                .extracting(Situation::place)
                .containsOnly(Place.FULL_TAIL, Place.LAST_TAIL, Place.BEYOND);
    }

    @Test
    void nothingButAnOrderPromotes() {
        assertThat(answered(PROMOTING))
                .isNotEmpty()
                .allMatch(s -> s.goal() == Goal.OPEN_AT_END || s.goal() == Goal.OPEN_NOW);
    }

    @Test
    void aSmartPromotionOpensOnlyAtAnEndThatIsWhole() {
        assertThat(answered(PROMOTING).filter(s -> s.goal() == Goal.OPEN_AT_END))
                .isNotEmpty()
                .allMatch(s -> s.inRedo() && !s.lossy() && (s.place() == Place.LAST_TAIL || s.place() == Place.BEYOND));
    }

    @Test
    void aServerAskedToPromoteByHandIsNotToldAbsentOfWhatMayStillCome() {
        assertThat(answered(Set.of(ABSENT)).filter(Situation::promotionAsked))
                .isNotEmpty()
                .allMatch(s -> s.place() == Place.OFF_HISTORY || (s.place() == Place.TOO_EARLY && s.local()));
    }

    @Test
    void aTailIsNeverTakenForAFinishedSegment() {
        assertThat(answered(Set.of(DELIVER_TAIL, PROMOTE_THEN_DELIVER_TAIL)))
                .isNotEmpty()
                .noneMatch(s -> s.goal() == Goal.FOLLOW);
    }

    @Test
    void theParentsSegmentsAreWithheldFromTheForkOn() {
        assertThat(answered(Set.of(DELIVER, DELIVER_TAIL, PROMOTE_THEN_DELIVER_TAIL)))
                .noneMatch(s -> s.place() == Place.OFF_HISTORY);
    }
}
