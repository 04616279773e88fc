package org.walferry.cluster.lease;

import org.jspecify.annotations.Nullable;

/**
 * What two members tell each other of the lease, in a call and in its answer.
 *
 * @param slate the newest that the sender knows
 * @param saved the newest on its disk
 * @param promise in a call, the primary asks for one; in the answer, the member will not take over for a lease's time
 * @param willing it would take over once the lease has run out
 */
public record LeaseNote(
        @Nullable Slate slate,
        @Nullable Slate saved,
        long serial,
        Pause pause,
        boolean promise,
        Fitness fitness,
        int priority,
        boolean willing,
        boolean promoting) {}
