package org.walferry.primary.ship;

import java.util.OptionalInt;

/** {@code compression_level = auto}: spends more processor time while the link is the limit, and less when it is not. */
final class Effort {
    private static final int[] LEVELS = {1, 3, 5, 7};

    private final OptionalInt fixed;
    private int step;

    Effort(OptionalInt fixed) {
        this.fixed = fixed;
    }

    synchronized int level() {
        return fixed.orElse(LEVELS[step]);
    }

    /** How long one whole segment took to pack, and then to send. */
    synchronized void note(long packNanos, long sendNanos) {
        if (sendNanos > 4 * packNanos) {
            step = Math.min(LEVELS.length - 1, step + 1);
        } else if (sendNanos < 2 * packNanos) {
            step = Math.max(0, step - 1);
        }
    }
}
