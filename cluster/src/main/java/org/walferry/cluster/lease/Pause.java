package org.walferry.cluster.lease;

import java.util.List;
import java.util.stream.Stream;

/**
 * Whether automatic failover is paused for the cluster. Any member may change it, and the latest change wins.
 *
 * @param stamp in milliseconds since 1970, and later than any change that its member knew of
 * @param failovers when the automatic failovers since the last {@code resume} were decided
 */
public record Pause(State state, long stamp, String by, List<Long> failovers) {
    public static final Pause NEVER = new Pause(State.RUNNING, 0, "", List.of());
    public static final int FAILOVERS_AN_HOUR = 3;
    private static final long HOUR_MILLIS = 3_600_000;

    public enum State {
        RUNNING,
        BY_OPERATOR,
        AFTER_TOO_MANY
    }

    public boolean isOn() {
        return state != State.RUNNING;
    }

    public Pause orLater(Pause other) {
        return other.stamp > stamp || (other.stamp == stamp && other.by.compareTo(by) > 0) ? other : this;
    }

    public Pause ordered(boolean paused, String member, long now) {
        return new Pause(paused ? State.BY_OPERATOR : State.RUNNING, Math.max(now, stamp + 1), member, List.of());
    }

    public Pause counting(long failover, String member) {
        if (failovers.contains(failover)) {
            return this;
        }
        List<Long> recent = Stream.concat(
                        failovers.stream().filter(at -> failover - at < HOUR_MILLIS), Stream.of(failover))
                .toList();
        // One step on only, so that it never outranks an operator's order that is still on its way.
        return new Pause(
                !isOn() && recent.size() >= FAILOVERS_AN_HOUR ? State.AFTER_TOO_MANY : state,
                stamp + 1,
                member,
                recent);
    }
}
