package org.walferry.cluster.protocol;

import org.jspecify.annotations.Nullable;
import org.walferry.core.members.Term;
import org.walferry.core.postgres.ServerSpec;
import org.walferry.core.wal.Lsn;

/** What a member is. It is stored, so it outlives a crash. */
public sealed interface RoleState {
    /** A state in which the member has a term of its own. */
    sealed interface InOffice extends RoleState {
        Term term();
    }

    /**
     * Takes WAL from the primary.
     *
     * @param triggerCheckedIn the term in which it last saw no order to promote. A trigger names no timeline, so one that
     *     is found in a later term may have been meant for an earlier one. Null after a promotion has lapsed.
     */
    record Standby(@Nullable Term triggerCheckedIn) implements RoleState {}

    /** @param yielded a later decision on another member has taken its place, or the primary has outlived it */
    record Promoting(Decision decision, boolean yielded) implements RoleState {}

    /** The server accepts writes and the term is announced; the report and {@code on_promote_command} are to come. */
    record Finalizing(Term term, Decision decision) implements InOffice {}

    /**
     * @param inGrace no standby has caught up yet, so the own archive is enough
     * @param resuming a switchover was called off, and the server is still to be started again
     */
    record Primary(Term term, boolean inGrace, boolean resuming) implements InOffice {}

    /** The server is stopped, and stays so until it is known whether the candidate took over. */
    record HandingOver(Term term, boolean inGrace, String candidate) implements InOffice {}

    /**
     * Has a primary's data directory, and is not the primary.
     *
     * @param commandRan whether {@code on_replaced_command} has run since
     */
    record Replaced(boolean commandRan) implements RoleState {}

    /** The data directory may be half rewound. The label is in the name of all that this rejoin sets aside. */
    record Rejoining(String label) implements RoleState {}

    /**
     * A {@code restore --as-primary} whose copy is whole, and not yet in use.
     *
     * @param old the node's earlier server, unless the copy is in its place
     * @param overtaken the primary has been seen running since, so the copy may lack its commits
     */
    record Restoring(
            Term against,
            Term next,
            ServerSpec server,
            @Nullable ServerSpec old,
            Lsn fork,
            boolean overtaken) implements RoleState {}
}
