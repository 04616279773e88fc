package org.walferry.cluster.protocol;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.cluster.protocol.Subject.EAST;
import static org.walferry.cluster.protocol.Subject.FENCING;
import static org.walferry.cluster.protocol.Subject.FIRST;
import static org.walferry.cluster.protocol.Subject.IDLE;
import static org.walferry.cluster.protocol.Subject.LIST;
import static org.walferry.cluster.protocol.Subject.NORTH;
import static org.walferry.cluster.protocol.Subject.PLAIN;
import static org.walferry.cluster.protocol.Subject.PRIMARY;
import static org.walferry.cluster.protocol.Subject.START;
import static org.walferry.cluster.protocol.Subject.WEST;
import static org.walferry.cluster.protocol.Subject.primary;
import static org.walferry.cluster.protocol.Subject.replaced;
import static org.walferry.cluster.protocol.Subject.standby;
import static org.walferry.cluster.protocol.Subject.standbyAt;
import static org.walferry.cluster.protocol.Subject.triggered;
import static org.walferry.cluster.protocol.Subject.wal;

import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.walferry.cluster.protocol.Decision.Mode;
import org.walferry.cluster.protocol.Event.Recovery;
import org.walferry.cluster.protocol.Event.Trigger;
import org.walferry.core.Problem;
import org.walferry.core.members.Roster;
import org.walferry.core.members.Term;

class AdviceTest {
    /** The code and the remedies, or nothing. */
    private static String advice(Subject subject) {
        return Advice.of(subject.state, subject.now).map(AdviceTest::summary).orElse("");
    }

    private static String summary(Advice advice) {
        return advice.problem().code()
                + advice.remedies().stream()
                        .map(it -> "; " + it.command() + " " + it.member()
                                + (it.ifGone() == null ? "" : " without " + it.ifGone()))
                        .collect(Collectors.joining());
    }

    private static String words(Subject subject) {
        Problem problem = Advice.of(subject.state, subject.now).orElseThrow().problem();
        return problem.message() + " / " + problem.fix();
    }

    @Test
    void thereIsNoneWhileAllIsWell() {
        assertThat(Stream.of(
                                primary(),
                                standby().answeredBy(EAST, PRIMARY),
                                triggered(PLAIN).after(60_000))
                        .map(AdviceTest::advice))
                .containsOnly("");
    }

    @Test
    void aReplacedPrimaryRejoinsOrFailsBack() {
        Subject east = replaced(PLAIN)
                .told(new Event.OnReplacedEnded(1, false, "it failed"))
                .told(new Event.RejoinFailed("no room"));
        assertThat(advice(east)).isEqualTo("replaced; PROMOTE_FORCE east without north; REJOIN east");
        assertThat(words(east))
                .startsWith(
                        "this primary was replaced by north on timeline 2; nothing written here is shipped any more; it failed; no room /");
        assertThat(words(replaced(PLAIN))).contains("any more /");
        assertThat(advice(east.answeredBy(NORTH, IDLE))).isEqualTo("replaced; PROMOTE_FORCE east");
        assertThat(advice(east.announced(WEST, 30)))
                .isEqualTo("replaced; PROMOTE_FORCE east without west; REJOIN east");
    }

    @Test
    void aRemovedMemberIsInvitedAgain() {
        String remedies = "; PROMOTE_FORCE %1$s without east; RESTORE_AS_PRIMARY %1$s without east; INVITE_AGAIN %1$s";
        assertThat(advice(standby().hearsOfItsRemoval())).isEqualTo("removed" + remedies.formatted("west"));
        assertThat(advice(primary().hearsOfItsRemoval())).isEqualTo("replaced" + remedies.formatted("east"));
        assertThat(words(primary().hearsOfItsRemoval()))
                .contains("not the primary any more, and was removed", "invite it again");
    }

    @Test
    void withNoPrimaryToRejoinOnlyARestoreIsLeft() {
        Roster ownLaterTerm = LIST.promoted(new Term(3, "west", 20));

        assertThat(advice(standby().told(new Event.RejoinBegan("x")).calledBy(NORTH, ownLaterTerm)))
                .isEqualTo("rejoin_unfinished; RESTORE_AS_PRIMARY west");
        Subject restoring = standby().told(RecoveryRulesTest.restore(FIRST, 2));
        assertThat(words(restoring.answeredBy(EAST, IDLE))).contains("only finishes it");
        restoring.calledBy(NORTH, ownLaterTerm);
        assertThat(advice(restoring)).isEqualTo("restore_unfinished; RESTORE_AS_PRIMARY west");
        assertThat(words(restoring)).contains("a restore has not finished, and the cluster has no primary");
    }

    @Test
    void anUnfinishedCommandIsRunAgainUnlessItIsOvertaken() {
        assertThat(advice(standby().told(new Event.RejoinBegan("x"))))
                .isEqualTo("rejoin_unfinished; RESTORE_AS_PRIMARY west without east; REJOIN west");

        Subject west = standby().told(RecoveryRulesTest.restore(FIRST, 2));
        for (Answer answer : List.of(IDLE, new Answer(true, false, OptionalLong.empty(), false, null))) {
            assertThat(advice(west.answeredBy(EAST, answer))).isEqualTo("restore_unfinished; RESTORE_AS_PRIMARY west");
        }
        assertThat(words(west.answeredBy(EAST, PRIMARY)))
                .contains("east has run as the primary since / run `walferry rejoin`");
        assertThat(advice(west.hearsOfNorthsTerm()))
                .isEqualTo("restore_unfinished; RESTORE_AS_PRIMARY west without north; REJOIN west");
        assertThat(words(west)).contains("north was promoted meanwhile");
    }

    @Test
    void aSilentCandidateIsStartedOrRemoved() {
        Subject east = primary().told(new Event.StepDownAsked(WEST)).told(new Event.Unanswered(WEST));
        assertThat(advice(east.after(4999).told(new Event.Unanswered(WEST)))).isEmpty();
        assertThat(advice(east.after(1)))
                .isEqualTo("switchover_unfinished; REMOVE west without west; START_AGENT west");
        assertThat(advice(east.hearsOfNorthsTerm())).isEmpty();
    }

    @Test
    void aFailedFenceTakesForce() {
        Subject west = triggered(FENCING).told(new Event.FenceEnded(START, false, "it failed"));
        assertThat(advice(west)).isEqualTo("promotion_held; PROMOTE_FORCE west");
        assertThat(words(west)).contains("it failed / make sure that east is down");
        assertThat(advice(west.hearsOfNorthsTerm())).isEmpty();
    }

    @Test
    void walThatCannotBeFetchedIsNamedOnceNoneHasComeForFiveSeconds() {
        Subject west = triggered(PLAIN).asked(Map.of("north", standbyAt(200)));
        west.look();
        west.fetched("north", false).look();
        west.wal = wal(0x70);
        west.after(4000).look();
        west.after(4999).look();
        assertThat(advice(west)).isEmpty();
        assertThat(advice(west.after(1))).isEqualTo("promotion_held; PROMOTE_FAST west");
        assertThat(words(west)).contains("north has WAL up to 0/C8", "promote north", "loses the WAL after 0/70");

        west.asked(Map.of("north", standbyAt(200))).look();
        assertThat(advice(west.after(999))).isNotEmpty();
        assertThat(advice(west.after(1))).as("while a new attempt lasts").isEmpty();
        west.fetched("north", false).look(Trigger.FAST, Recovery.ONGOING);
        assertThat(advice(west)).isEmpty();
        west.promote(Mode.SMART, false);
        assertThat(advice(west)).isEmpty();
    }

    @Test
    void aClusterWithoutAPrimaryTakesForceUnlessAPromotionIsUnderWay() {
        String none = "no_primary; PROMOTE_FORCE west; RESTORE_AS_PRIMARY west";
        assertThat(advice(standby().calledBy(NORTH, LIST.promoted(new Term(2, "west", 20)))))
                .isEqualTo(none);
        assertThat(advice(standby().calledBy(NORTH, LIST.without("east")))).isEqualTo(none);
        assertThat(advice(standby().answeredBy(EAST, IDLE))).isEqualTo(none);
        assertThat(advice(standby().answeredBy(EAST, IDLE).announced(NORTH, 7))).isEmpty();
        assertThat(advice(standby().answeredBy(EAST, new Answer(false, true, OptionalLong.of(10), false, null))))
                .isEmpty();
        assertThat(summary(Advice.memberPromoting(standby().state, "north")))
                .isEqualTo("member_promoting; REMOVE north without north; PROMOTE_FORCE west without north");
    }

    @Test
    void aLapsedOrderIsShownUntilAPrimaryIsHeard() {
        Subject west = standby().hearsOfNorthsTerm();
        west.look();
        assertThat(advice(west)).isEqualTo("promotion_lapsed");
        assertThat(advice(west.told(new Event.HeartbeatCame(NORTH, null)))).isEmpty();
    }
}
