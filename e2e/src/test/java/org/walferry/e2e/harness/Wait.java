package org.walferry.e2e.harness;

import java.time.Duration;
import java.util.concurrent.Callable;
import org.awaitility.Awaitility;
import org.awaitility.core.ConditionFactory;
import org.awaitility.core.ThrowingRunnable;

/** Waiting for conditions, with one generous limit. An exception counts as "not yet". */
public final class Wait {
    public static final Duration LIMIT = Duration.ofSeconds(Long.getLong("walferry.wait", 45));

    private Wait() {}

    public static void until(String what, Callable<Boolean> condition) {
        awaiting(what).until(condition);
    }

    public static void untilAsserted(String what, ThrowingRunnable assertions) {
        untilAsserted(what, LIMIT, assertions);
    }

    /** A shorter limit is only for a wait that is meant to fail. */
    public static void untilAsserted(String what, Duration limit, ThrowingRunnable assertions) {
        awaiting(what).atMost(limit).untilAsserted(assertions);
    }

    /** Shows that something does not happen: the condition must be true at every look for that long. */
    public static void holds(String what, Duration time, Callable<Boolean> condition) {
        awaiting(what)
                .failFast(what + " did not hold", () -> !condition.call())
                .during(time)
                .atMost(time.plus(LIMIT))
                .until(() -> true);
    }

    private static ConditionFactory awaiting(String what) {
        return Awaitility.await(what)
                .pollInSameThread()
                .dontCatchUncaughtExceptions()
                .pollDelay(Duration.ZERO)
                .pollInterval(Duration.ofMillis(40))
                .atMost(LIMIT)
                .ignoreExceptionsMatching(thrown -> thrown instanceof Exception);
    }
}
