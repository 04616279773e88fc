package org.walferry.cluster.store;

import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.protocol.AckFence;
import org.walferry.cluster.protocol.RoleState;
import org.walferry.cluster.protocol.RoleState.Finalizing;
import org.walferry.cluster.protocol.RoleState.HandingOver;
import org.walferry.cluster.protocol.RoleState.Primary;
import org.walferry.cluster.protocol.RoleState.Promoting;
import org.walferry.cluster.protocol.RoleState.Rejoining;
import org.walferry.cluster.protocol.RoleState.Replaced;
import org.walferry.cluster.protocol.RoleState.Restoring;
import org.walferry.cluster.protocol.RoleState.Standby;
import org.walferry.cluster.protocol.Stored;
import org.walferry.core.Failure;
import org.walferry.core.members.Roster;

/** The content of {@code role.json}. Exactly one of the states is set. */
record RoleFile(
        @Nullable Standby standby,
        @Nullable Promoting promoting,
        @Nullable Finalizing finalizing,
        @Nullable Primary primary,
        @Nullable HandingOver handingOver,
        @Nullable Replaced replaced,
        @Nullable Rejoining rejoining,
        @Nullable Restoring restoring,
        AckFence ackFence) {
    static final String NAME = "role.json";

    static RoleFile of(RoleState role, AckFence fence) {
        return new RoleFile(
                role instanceof Standby it ? it : null,
                role instanceof Promoting it ? it : null,
                role instanceof Finalizing it ? it : null,
                role instanceof Primary it ? it : null,
                role instanceof HandingOver it ? it : null,
                role instanceof Replaced it ? it : null,
                role instanceof Rejoining it ? it : null,
                role instanceof Restoring it ? it : null,
                fence);
    }

    Stored with(Roster roster) {
        List<RoleState> set = Stream.<RoleState>of(
                        standby, promoting, finalizing, primary, handingOver, replaced, rejoining, restoring)
                .filter(Objects::nonNull)
                .toList();
        if (set.size() != 1 || ackFence == null) {
            throw new Failure(NAME + " is damaged: it does not name one state", "put back a sound copy");
        }
        return new Stored(roster, set.get(0), ackFence);
    }
}
