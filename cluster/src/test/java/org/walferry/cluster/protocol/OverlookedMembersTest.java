package org.walferry.cluster.protocol;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.cluster.protocol.Subject.NORTH;

import java.util.Map;
import org.junit.jupiter.api.Test;

/** A round of questions may end seconds after it has found a member silent. */
class OverlookedMembersTest {
    private final Subject west = Subject.triggered(Subject.PLAIN);

    @Test
    void oneThatShowsItselfDuringTheRoundIsAskedAgainOnceForEachKindOfSign() {
        west.calledBy(NORTH, Subject.LIST);
        assertThat(asksAgainAfterASilentRound()).isTrue();

        west.calledBy(NORTH, Subject.LIST).answeredBy(NORTH, Subject.standbyAt(200));
        assertThat(asksAgainAfterASilentRound()).isTrue();

        west.calledBy(NORTH, Subject.LIST).answeredBy(NORTH, Subject.standbyAt(200));
        assertThat(asksAgainAfterASilentRound()).isFalse();
    }

    @Test
    void soIsOneThatAnswersAnotherCallAfterIt() {
        west.asked(Map.of()).answeredBy(NORTH, Subject.standbyAt(200));

        assertThat(west.look()).anyMatch(Effect.AskMembers.class::isInstance);
    }

    @Test
    void aSignFromBeforeTheRoundCountsForNothing() {
        Subject early = Subject.standby().answeredBy(NORTH, Subject.standbyAt(100));
        early.look(Event.Trigger.SMART, Event.Recovery.ONGOING);

        assertThat(early.asked(Map.of()).look()).noneMatch(Effect.AskMembers.class::isInstance);
    }

    private boolean asksAgainAfterASilentRound() {
        return west.asked(Map.of()).look().stream().anyMatch(Effect.AskMembers.class::isInstance);
    }
}
