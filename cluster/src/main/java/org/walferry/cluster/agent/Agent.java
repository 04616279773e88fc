package org.walferry.cluster.agent;

import java.io.Closeable;
import java.io.IOException;
import org.walferry.core.members.Member;
import org.walferry.core.pack.FrameSink;
import org.walferry.core.status.AgentStatus;
import org.walferry.core.wal.WalName;
import org.walferry.proto.v1.Description;
import org.walferry.proto.v1.Introduction;

/** The primary agent or the standby agent. Closing one stops its threads, and never PostgreSQL. */
public interface Agent extends Closeable {
    /** Does not wait for PostgreSQL or the network. */
    AgentStatus standing();

    /** Adds what only this role knows to the answer for another member. */
    void describe(Member caller, Introduction introduction, Description.Builder description) throws IOException;

    /** Gives another member a file; with {@code allowPartial}, as much of a segment as there is. */
    void serve(WalName name, boolean allowPartial, FrameSink sink) throws IOException;
}
