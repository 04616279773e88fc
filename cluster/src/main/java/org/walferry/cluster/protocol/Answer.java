package org.walferry.cluster.protocol;

import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/**
 * What a member says of itself when it is asked.
 *
 * @param isPrimary it takes itself for the primary, whether or not its PostgreSQL runs
 * @param postgresRunning false too for a server that has stepped down for a switchover, and runs read-only
 * @param promoting the stamp of its promotion, if it has one; zero from an earlier release
 * @param takingOver it runs a switchover that may yet come to a promotion
 * @param position null if it has no WAL to give
 */
public record Answer(
        boolean isPrimary,
        boolean postgresRunning,
        OptionalLong promoting,
        boolean takingOver,
        @Nullable WalPosition position) {
    /** The part that the protocol knows, with the part that only the host does. */
    public static Answer of(MemberState state, boolean postgresRunning, @Nullable WalPosition position) {
        OptionalLong promoting = state.role() instanceof RoleState.Finalizing finalizing
                ? OptionalLong.of(finalizing.decision().stamp())
                : state.announcement();
        return new Answer(state.isPrimary(), postgresRunning, promoting, state.takingOver(), position);
    }
}
