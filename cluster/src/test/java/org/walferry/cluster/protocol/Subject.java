package org.walferry.cluster.protocol;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.Set;
import org.walferry.cluster.protocol.Decision.Mode;
import org.walferry.cluster.protocol.Event.Recovery;
import org.walferry.cluster.protocol.Event.Sighting;
import org.walferry.cluster.protocol.Event.Trigger;
import org.walferry.core.members.Clusters;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.members.Term;
import org.walferry.core.settings.HostPort;
import org.walferry.core.settings.WhenReplaced;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.TimelineHistory;

/** One member under test, in a cluster of east (the primary), west and north. Its WAL ends at 100. */
final class Subject {
    static final Member EAST = member("east");
    static final Member WEST = member("west");
    static final Member NORTH = member("north");
    static final Member SOUTH = member("south");
    static final Term FIRST = new Term(1, "east", 10);
    static final Term NORTHS = new Term(2, "north", 20);
    static final Roster LIST =
            Roster.alone("cluster", Clusters.FACTS, FIRST, EAST).with(WEST).with(NORTH);
    static final Policy PLAIN = new Policy(false, false, WhenReplaced.READ_ONLY);
    static final Policy FENCING = new Policy(true, false, WhenReplaced.READ_ONLY);
    static final Answer PRIMARY = new Answer(true, true, OptionalLong.empty(), false, null);
    static final Answer IDLE = new Answer(false, true, OptionalLong.empty(), false, null);

    /** Both clocks at the start, and so the stamp of a decision that is made at once. */
    static final long START = 1_000_000;

    MemberState state;
    long now = START;
    ReceivedWal wal = wal(100);

    Subject(Member member, RoleState role, Policy policy) {
        state = MemberState.of(
                member.name(), member.certificate(), policy, new Stored(LIST, role, AckFence.open(FIRST)));
        on(new Event.Started());
    }

    static Subject standby() {
        return standby(PLAIN);
    }

    static Subject standby(Policy policy) {
        return new Subject(WEST, new RoleState.Standby(FIRST), policy);
    }

    static Subject primary() {
        return new Subject(EAST, new RoleState.Primary(FIRST, false, false), PLAIN);
    }

    /** East, once it has heard that north was promoted. */
    static Subject replaced(Policy policy) {
        return new Subject(EAST, new RoleState.Primary(FIRST, false, false), policy).hearsOfNorthsTerm();
    }

    /** West, just after a heartbeat and a smart trigger. It is asking the members. */
    static Subject triggered(Policy policy) {
        Subject west = standby(policy).heartbeat();
        west.look();
        return west;
    }

    static Member member(String name) {
        return new Member(name, new HostPort(name, 7432), "certificate of " + name);
    }

    static ReceivedWal wal(long end) {
        return new ReceivedWal(TimelineHistory.first(), new Lsn(end), new Lsn(end));
    }

    static WalPosition at(long end) {
        return new WalPosition(1, new Lsn(end));
    }

    static Answer standbyAt(long end) {
        return new Answer(false, true, OptionalLong.empty(), false, at(end));
    }

    static Answer primaryAt(long end) {
        return new Answer(true, true, OptionalLong.empty(), false, at(end));
    }

    static Effect steer(Effect.Goal goal) {
        return new Effect.SteerReplay(goal, Map.of(), 1);
    }

    static String refusal(List<Effect> effects) {
        assertThat(effects).singleElement().isInstanceOf(Effect.Refuse.class);
        Effect.Refuse refusal = (Effect.Refuse) effects.get(0);
        return refusal.what() + " / " + refusal.fix();
    }

    List<Effect> on(Event event) {
        Step step = Protocol.step(state, event, new Moment(Instant.ofEpochMilli(now), now));
        state = step.state();
        return step.effects();
    }

    Subject after(long millis) {
        now += millis;
        return this;
    }

    Subject told(Event event) {
        assertThat(on(event)).isEmpty();
        return this;
    }

    Subject rebooted() {
        state = MemberState.of(state.name(), state.certificate(), state.policy(), state.stored());
        return told(new Event.Started());
    }

    Subject heartbeat() {
        return told(new Event.HeartbeatCame(EAST, null));
    }

    Subject calledBy(Member member, Roster roster) {
        return told(new Event.Called(member, roster, OptionalLong.empty()));
    }

    Subject hearsOfNorthsTerm() {
        return calledBy(NORTH, LIST.promoted(NORTHS));
    }

    Subject hearsOfItsRemoval() {
        return calledBy(NORTH, LIST.without(state.name()));
    }

    Subject announced(Member member, long stamp) {
        return told(new Event.Called(member, state.roster(), OptionalLong.of(stamp)));
    }

    Subject answeredBy(Member member, Answer answer) {
        return told(new Event.Answered(member, state.roster(), answer, now));
    }

    /** Ends a round in which all were asked. */
    Subject asked(Map<String, Answer> answers) {
        return told(new Event.MembersAsked(
                decision().stamp(), Set.copyOf(state.roster().others(state.name())), answers));
    }

    Subject fetched(String member, boolean diverged) {
        return told(new Event.FetchEnded(decision().stamp(), member, diverged, List.of()));
    }

    List<Effect> look() {
        return look(Trigger.SMART, Recovery.ONGOING);
    }

    List<Effect> look(Trigger trigger, Recovery recovery) {
        return on(new Event.ReplicaObserved(trigger, recovery, 2, wal));
    }

    List<Effect> promote(Mode mode, boolean force) {
        return on(new Event.PromoteOrdered(state.roster().term(), mode, force, Map.of(), Sighting.NOTHING));
    }

    RoleState role() {
        return state.role();
    }

    Decision decision() {
        return state.decision().orElseThrow();
    }

    Map<String, Long> fence() {
        return state.stored().fence().promoting();
    }

    List<String> shortfalls() {
        return decision().shortfalls().stream()
                .map(it -> it.member() + " " + it.kind())
                .toList();
    }
}
