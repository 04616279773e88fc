package org.walferry.cluster.simulation;

/** A property that a schedule has broken. */
final class Violation extends RuntimeException {
    enum Property {
        LOSS_IS_REPORTED,
        REACHABLE_COMMIT_IS_KEPT,
        NOTHING_PROMOTES_UNASKED,
        ONE_WRITER,
        REMOVED_STAYS_OUT,
        NO_DEAD_END
    }

    Violation(Property property, String what) {
        super(property + ": " + what);
    }
}
