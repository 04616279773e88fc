package org.walferry.core.status;

import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.walferry.core.wal.Lsn;

/** The part of a {@link Status} that only the agent of the node's present role knows. */
public record AgentStatus(
        String state,
        int timeline,
        @Nullable Lsn written,
        @Nullable Lsn durable,
        @Nullable Lsn replayed,
        @Nullable Duration replayLag,
        Status.Exposure exposure,
        Status.@Nullable Backlog backlog,
        Status.@Nullable Transfer seeding,
        List<Status.MemberStatus> members) {}
