package org.walferry.cluster.protocol;

import org.jspecify.annotations.Nullable;

/**
 * What this process has done about being replaced.
 *
 * @param commandNote how {@code on_replaced_command} went last
 * @param rejoinFailure why the last automatic rejoin failed
 */
public record ReplacementProgress(
        Command command,
        @Nullable String commandNote,
        long rejoinNotBefore,
        @Nullable String rejoinFailure) {
    static final ReplacementProgress NONE = new ReplacementProgress(Command.NONE, null, Moment.NEVER, null);

    /** @param succeededFor the run of the server during which it last succeeded */
    public record Command(boolean running, long succeededFor, long notBefore) {
        static final Command NONE = new Command(false, 0, Moment.NEVER);
    }

    ReplacementProgress with(Command next, @Nullable String note) {
        return new ReplacementProgress(next, note, rejoinNotBefore, rejoinFailure);
    }

    ReplacementProgress rejoiningAt(long moment, @Nullable String failure) {
        return new ReplacementProgress(command, commandNote, moment, failure);
    }
}
