package org.walferry.cluster.protocol;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.cluster.protocol.Subject.EAST;
import static org.walferry.cluster.protocol.Subject.IDLE;
import static org.walferry.cluster.protocol.Subject.LIST;
import static org.walferry.cluster.protocol.Subject.NORTH;
import static org.walferry.cluster.protocol.Subject.PLAIN;
import static org.walferry.cluster.protocol.Subject.START;
import static org.walferry.cluster.protocol.Subject.at;
import static org.walferry.cluster.protocol.Subject.primaryAt;
import static org.walferry.cluster.protocol.Subject.standbyAt;
import static org.walferry.cluster.protocol.Subject.steer;
import static org.walferry.cluster.protocol.Subject.triggered;
import static org.walferry.cluster.protocol.Subject.wal;

import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.walferry.cluster.protocol.Effect.Goal;
import org.walferry.cluster.protocol.Event.Recovery;
import org.walferry.cluster.protocol.Event.Trigger;
import org.walferry.core.members.Member;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.TimelineHistory;

class WalCollectionTest {
    private static final Effect ASK = new Effect.AskMembers(START);
    private static final Effect WAIT = steer(Goal.CATCH_UP);
    private static final Effect OPEN = steer(Goal.OPEN_AT_END);

    private final Subject west = triggered(PLAIN);

    private static Effect fetch(Member member, long end) {
        return new Effect.FetchWal(START, member, at(end));
    }

    @Test
    void theFurthestMemberIsTriedFirstAndForAsLongAsItTakes() {
        west.asked(Map.of("east", primaryAt(150), "north", standbyAt(200)));
        assertThat(west.look()).containsExactly(fetch(NORTH, 200), WAIT);
        assertThat(west.after(3_600_000).look()).containsExactly(WAIT);
        assertThat(west.shortfalls()).isEmpty();
        assertThat(west.fetched("north", false).look()).containsExactly(fetch(EAST, 150), WAIT);

        west.wal = wal(200);
        assertThat(west.told(new Event.FetchEnded(START, "east", false, List.of("took it")))
                        .look())
                .containsExactly(OPEN);
        assertThat(west.decision().allNotes()).containsExactly("took it");
    }

    @Test
    void whatAStandbyHasClaimedBlocksAlsoOnceItIsSilent() {
        west.asked(Map.of("north", standbyAt(200))).look();
        assertThat(west.fetched("north", false).after(499).look()).containsExactly(WAIT);
        assertThat(west.after(1).look()).containsExactly(ASK, WAIT);
        assertThat(west.calledBy(EAST, LIST).look()).containsExactly(WAIT);
        assertThat(west.asked(Map.of()).look())
                .as("east has called during that round")
                .containsExactly(ASK);
        assertThat(west.asked(Map.of()).look()).containsExactly(WAIT);
        assertThat(west.asked(Map.of("north", standbyAt(200))).look()).containsExactly(fetch(NORTH, 200), WAIT);

        west.asked(Map.of()).look(Trigger.FAST, Recovery.ONGOING);
        assertThat(west.shortfalls()).containsExactly("east SILENT_PRIMARY", "north AHEAD");
    }

    @Test
    void whatOnlyALostPrimaryHadOrAMemberHasNoMoreNeverBlocks() {
        west.asked(Map.of("east", primaryAt(200), "north", standbyAt(150))).asked(Map.of("north", IDLE));
        assertThat(west.asked(Map.of()).look()).containsExactly(OPEN);
    }

    @Test
    void walThatDiffersIsReportedAndNotWaitedFor() {
        west.asked(Map.of("east", primaryAt(100), "north", standbyAt(200))).look();
        assertThat(west.fetched("north", true).look()).containsExactly(OPEN);
        assertThat(west.shortfalls()).containsExactly("north DIVERGED");
    }

    @Test
    void acknowledgedWalThatIsDamagedBlocks() {
        west.wal = new ReceivedWal(TimelineHistory.first(), new Lsn(100), new Lsn(101));
        assertThat(west.asked(Map.of()).look()).containsExactly(WAIT);
    }

    @Test
    void onlyWalOnOurHistoryOrOnANewerTimelineIsAGain() {
        TimelineHistory third = new TimelineHistory(3, List.of(new TimelineHistory.Fork(1, new Lsn(150), "")));
        ReceivedWal wal = new ReceivedWal(third, new Lsn(100), new Lsn(100));
        WalPosition newer = new WalPosition(4, new Lsn(1));

        assertThat(wal.gainFrom(at(200))).contains(at(150));
        assertThat(wal.gainFrom(at(120))).contains(at(120));
        assertThat(wal.gainFrom(at(100))).isEmpty();
        assertThat(wal.gainFrom(new WalPosition(2, new Lsn(200)))).isEmpty();
        assertThat(wal.gainFrom(new WalPosition(3, new Lsn(100)))).isEmpty();
        assertThat(wal.gainFrom(newer)).contains(newer);
        assertThat(newer).isGreaterThan(at(200));
    }

    @Test
    void walThatOurHistoryHasLeftBehindIsNamed() {
        TimelineHistory second = new TimelineHistory(2, List.of(new TimelineHistory.Fork(1, new Lsn(100), "")));
        west.wal = new ReceivedWal(second, new Lsn(120), new Lsn(120));

        west.asked(Map.of("east", primaryAt(100), "north", standbyAt(101))).look();

        assertThat(west.shortfalls()).containsExactly("north DIVERGED");
    }

    @Test
    void eachShortfallNamesItsMemberInWordsOfItsOwn() {
        assertThat(Stream.of(Shortfall.Kind.values()).map(kind -> new Shortfall("north", kind, at(255)).text()))
                .doesNotHaveDuplicates()
                .allMatch(text -> text.contains("north"))
                .anyMatch(text -> text.contains("0/FF on timeline 1"));
    }
}
