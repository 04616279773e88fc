package org.walferry.e2e.faults;

import static org.walferry.e2e.faults.Fault.CUT_LINK;
import static org.walferry.e2e.faults.Fault.DAMAGE_BEFORE_REPLAY;
import static org.walferry.e2e.faults.Fault.DAMAGE_SEGMENT;
import static org.walferry.e2e.faults.Fault.DAMAGE_TAIL;
import static org.walferry.e2e.faults.Fault.FILL_DISK;
import static org.walferry.e2e.faults.Fault.FREEZE_AGENT;
import static org.walferry.e2e.faults.Fault.FREEZE_HOOK;
import static org.walferry.e2e.faults.Fault.FREEZE_POSTGRES;
import static org.walferry.e2e.faults.Fault.KILL_AGENT;
import static org.walferry.e2e.faults.Fault.KILL_HOOK;
import static org.walferry.e2e.faults.Fault.KILL_POSTGRES;
import static org.walferry.e2e.faults.Fault.KILL_REJOIN;
import static org.walferry.e2e.faults.Fault.SLOW_LINK;
import static org.walferry.e2e.faults.Fault.STALL_LINK;

import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Deque;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;

/** Every choice that the run makes, drawn from its seed. */
final class Schedule {
    /** A fault listed twice is twice as likely. */
    private static final List<Fault> ANYWHERE =
            List.of(KILL_AGENT, FREEZE_AGENT, KILL_HOOK, FREEZE_HOOK, KILL_POSTGRES, FREEZE_POSTGRES, CUT_LINK);

    private static final List<Fault> ON_RECEIVERS = List.of(STALL_LINK, SLOW_LINK, FILL_DISK);
    private static final List<Fault> IN_ROLE_CHANGES =
            List.of(KILL_AGENT, KILL_AGENT, KILL_AGENT, FREEZE_AGENT, KILL_POSTGRES, KILL_HOOK, CUT_LINK);
    private static final int BURST_MILLIS = 4000;
    private static final int LONGEST_FAULT_MILLIS = 1000;

    private static final Duration CUT_BEFORE_DEATH = Duration.ofSeconds(2);

    private final Random random;
    private final Deque<Incident> incidents = new ArrayDeque<>();

    Schedule(long seed) {
        random = new Random(seed);
    }

    <T> T oneOf(List<T> choices) {
        return choices.get(random.nextInt(choices.size()));
    }

    <T> List<T> shuffled(List<T> choices) {
        List<T> order = new ArrayList<>(choices);
        Collections.shuffle(order, random);
        return order;
    }

    /** None comes again before all have had their turn. */
    Incident nextIncident() {
        if (incidents.isEmpty()) {
            incidents.addAll(shuffled(List.of(Incident.values())));
        }
        return incidents.remove();
    }

    /** When a candidate's host dies, counted from its decision. */
    Duration intoAPromotion() {
        return within(oneIn(2) ? 50 : 600);
    }

    boolean oneIn(int chances) {
        return random.nextInt(chances) == 0;
    }

    private Duration within(int millis) {
        return Duration.ofMillis(random.nextInt(millis));
    }

    /**
     * A primary whose disk is full keeps no copy of its own, so damage to the only other one would be beyond repair. A
     * burst therefore has the one or the other.
     */
    List<Strike> burst(Site primary, List<Site> standbys) {
        boolean primaryFills = oneIn(6);
        List<Fault> onPrimary = joined(ANYWHERE, primaryFills ? List.of() : List.of(DAMAGE_SEGMENT));
        List<Fault> damage = primaryFills ? List.of() : List.of(DAMAGE_SEGMENT, DAMAGE_BEFORE_REPLAY, DAMAGE_TAIL);
        List<Strike> strikes = strikes(7, onPrimary, List.of(primary), BURST_MILLIS);
        strikes.addAll(strikes(18, joined(joined(ANYWHERE, ON_RECEIVERS), damage), standbys, BURST_MILLIS));
        strikes.addAll(strikes(primaryFills ? 1 : 0, List.of(FILL_DISK), List.of(primary), 1000));
        return strikes;
    }

    /** What the standbys are going through when their primary dies. Cut off, they have only what was truly shipped. */
    List<Strike> beforeFailover(List<Site> standbys, boolean cutOff) {
        List<Strike> strikes = strikes(random.nextInt(6), joined(ANYWHERE, ON_RECEIVERS), standbys, 800);
        if (cutOff) {
            standbys.forEach(site -> strikes.add(new Strike(CUT_LINK, site, Duration.ZERO, CUT_BEFORE_DEATH, 0)));
        }
        return strikes;
    }

    /** When the primary dies, counted from the start of those troubles. */
    Duration untilDeath() {
        return within(1000).plusMillis(500);
    }

    List<Strike> duringPromotion(Site candidate) {
        return strikes(random.nextInt(3), IN_ROLE_CHANGES, List.of(candidate), 600);
    }

    List<Strike> duringSwitchover(Site primary, Site candidate) {
        return strikes(random.nextInt(4), IN_ROLE_CHANGES, List.of(primary, candidate), 1500);
    }

    List<Strike> duringRejoin(Site rejoining, List<Site> all) {
        List<Strike> strikes = strikes(random.nextInt(3), IN_ROLE_CHANGES, all, 4000);
        strikes.addAll(strikes(random.nextInt(2), List.of(KILL_REJOIN), List.of(rejoining), 4000));
        return strikes;
    }

    private List<Strike> strikes(int count, List<Fault> faults, List<Site> sites, int spreadMillis) {
        List<Strike> strikes = new ArrayList<>();
        while (strikes.size() < count) {
            strikes.add(new Strike(
                    oneOf(faults),
                    oneOf(sites),
                    within(spreadMillis),
                    within(LONGEST_FAULT_MILLIS),
                    random.nextInt(Integer.MAX_VALUE)));
        }
        return strikes;
    }

    private static List<Fault> joined(List<Fault> some, List<Fault> more) {
        return Stream.concat(some.stream(), more.stream()).toList();
    }
}
