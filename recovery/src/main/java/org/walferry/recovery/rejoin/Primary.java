package org.walferry.recovery.rejoin;

import java.io.IOException;
import java.time.Duration;
import java.util.Map;
import org.walferry.cluster.store.RoleMessages;
import org.walferry.cluster.store.Roles;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.archive.Archive;
import org.walferry.core.link.Peers;
import org.walferry.core.link.RemoteSegment;
import org.walferry.core.link.Wire;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.proto.v1.CheckupGrpc;
import org.walferry.proto.v1.Description;
import org.walferry.proto.v1.ExamineRequest;
import org.walferry.proto.v1.ServerLocation;

/** Today's primary, as the members tell it. */
record Primary(Member member, ServerLocation server, PrimaryLineage lineage, ContentCheck.PrimaryWal wal) {
    private static final Duration PATIENCE = Duration.ofSeconds(20);
    private static final Duration BETWEEN_TRIES = Duration.ofMillis(200);

    /** A rejoin may follow a promotion at once, while the new primary's agent is still changing over. */
    static Primary find(Roles roles, Peers peers, Archive archive) throws IOException, InterruptedException {
        Deadline patience = Deadline.after(PATIENCE);
        while (true) {
            Map<Member, Description> answers = peers.describeAll();
            // A member in the middle of changing its role gives no answer.
            boolean unsettled = answers.size() < roles.roster().members().size() - 1
                    || answers.values().stream().anyMatch(Description::getPromoting);
            try {
                return ask(roles, peers, archive, answers.isEmpty());
            } catch (Failure refusal) {
                boolean mayPass = unsettled || refusal instanceof Wire.Unreachable;
                if (!mayPass || patience.hasPassed()) {
                    throw refusal;
                }
            }
            Thread.sleep(BETWEEN_TRIES.toMillis());
        }
    }

    private static Primary ask(Roles roles, Peers peers, Archive archive, boolean alone)
            throws IOException, InterruptedException {
        Roster roster = roles.roster();
        if (roster.primary().equals(roles.self()) && roles.state().isPrimary()) {
            throw new Failure(
                    roster.primary() + " is the primary"
                            + (alone ? " as far as it knows, and reaches no other member" : "")
                            + ", so there is nothing to rejoin",
                    "if a standby was promoted, start its agent and try again; to swap roles, use `walferry switchover`");
        }
        Member member = roster.member(roster.primary())
                .filter(it -> roles.state().isMember() && !it.name().equals(roles.self()))
                .orElseThrow(() -> roles.advice()
                        .map(advice -> advice.problem().asFailure())
                        .orElse(new Failure("the cluster has no primary now", "see `walferry status`")));
        Description description = peers.describe(member);
        if (!RoleMessages.answer(member, description).isPrimary() || !description.getPostgresRunning()) {
            throw new Failure(
                    "PostgreSQL is not running as a primary on " + member.name() + ", so nothing was changed here",
                    "see `walferry status` there, then try again");
        }
        ServerLocation server = peers.call(
                member,
                peer -> CheckupGrpc.newBlockingV2Stub(peer.getChannel())
                        .withDeadlineAfter(PATIENCE)
                        .locate(ExamineRequest.getDefaultInstance()));
        return new Primary(
                member,
                server,
                PrimaryLineage.fetch(peers, member, roster.timeline(), archive),
                (segment, ours) -> RemoteSegment.compare(
                        peers, member, segment, archive.facts().segmentSize(), ours));
    }
}
