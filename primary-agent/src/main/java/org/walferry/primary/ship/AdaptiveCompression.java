package org.walferry.primary.ship;

import java.time.Duration;
import java.util.OptionalInt;

/** {@code compression_level = auto}: spends more processor time while the link is the limit, and less when it is not. */
final class AdaptiveCompression {
    static final int QUICK = 1;

    /** A tenth smaller for four times the work. The levels between gain little or lose, and those above gain nothing. */
    static final int THOROUGH = 6;

    private static final long ENOUGH_TO_JUDGE_NANOS = Duration.ofSeconds(2).toNanos();

    private final OptionalInt fixed;
    private int level = QUICK;
    private long compressing;
    private long waiting;

    AdaptiveCompression(OptionalInt fixed) {
        this.fixed = fixed;
    }

    synchronized int level() {
        return fixed.orElse(level);
    }

    /** How long a sender compressed, and how long it then waited for the link. */
    synchronized void note(long compressNanos, long waitNanos) {
        compressing += compressNanos;
        waiting += waitNanos;
        if (compressing + waiting < ENOUGH_TO_JUDGE_NANOS) {
            return;
        }
        // Far enough apart that the slower compressing does not itself undo the step.
        if (waiting > 4 * compressing) {
            level = THOROUGH;
        } else if (3 * waiting < 2 * compressing) {
            level = QUICK;
        }
        compressing /= 2;
        waiting /= 2;
    }
}
