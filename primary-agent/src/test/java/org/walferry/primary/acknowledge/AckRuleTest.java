package org.walferry.primary.acknowledge;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.walferry.primary.acknowledge.AckRule.Situation;
import org.walferry.primary.acknowledge.AckRule.Verdict;

class AckRuleTest {
    private static List<Situation> everySituation() {
        return IntStream.range(0, 128)
                .mapToObj(bits ->
                        new Situation(bits & 3, bits >> 2 & 3, (bits & 16) != 0, (bits & 32) != 0, (bits & 64) != 0))
                .toList();
    }

    @Test
    void nothingIsAcknowledgedWithTooFewCopiesUnlessTheOperatorChoseToDrop() {
        assertThat(everySituation().stream().filter(s -> s.copies() < s.required() || (s.copies() == 0 && !s.stored())))
                .isNotEmpty()
                .allMatch(s -> AckRule.decide(s) == (s.mayDrop() ? Verdict.DROP : Verdict.WAIT));
    }

    @Test
    void aSlowStandbyThatIsNotRequiredDelaysNothingWhileTheOwnArchiveHasTheFile() {
        assertThat(AckRule.decide(new Situation(1, 1, true, true, false))).isEqualTo(Verdict.SAFE);
        assertThat(AckRule.decide(new Situation(0, 0, true, true, false))).isEqualTo(Verdict.SAFE);
    }

    @Test
    void withoutRoomOnlyTheReachableStandbysAreWaitedFor() {
        assertThat(AckRule.decide(new Situation(1, 1, false, true, false))).isEqualTo(Verdict.WAIT);
        assertThat(AckRule.decide(new Situation(1, 1, false, false, false))).isEqualTo(Verdict.SAFE_BUT_NOT_KEPT);
    }
}
