package org.walferry.cluster.agent;

import java.io.Closeable;
import java.io.IOException;
import java.util.Optional;
import org.walferry.cluster.protocol.WalPosition;
import org.walferry.core.compression.FrameSink;
import org.walferry.core.members.Member;
import org.walferry.core.status.AgentStatus;
import org.walferry.core.wal.WalName;

/** The primary agent or the standby agent. Closing one stops its threads, and never PostgreSQL. */
public interface Agent extends Closeable {
    /** Does not wait for PostgreSQL or the network. */
    AgentStatus standing();

    /** How far it can give WAL to a member that asks. A primary offers its open segment only to one that is promoting. */
    Optional<WalPosition> offer(Member caller, boolean promoting) throws IOException;

    /** Gives another member a file; with {@code allowPartial}, as much of a segment as there is. */
    void serve(WalName name, boolean allowPartial, FrameSink sink) throws IOException;
}
