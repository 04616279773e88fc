package org.walferry.standby.promote;

import java.io.IOException;
import java.time.Duration;
import java.util.Optional;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.contact.PrimaryContact;
import org.walferry.core.Failure;
import org.walferry.core.link.Wire;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.standby.receive.Gate;

/** The members that could be writable too, which the {@code promote} command looks for and a trigger file does not. */
public record SplitBrainCheck(Node node, Gate gate, PrimaryContact contact) {
    private static final Duration PATIENCE = Duration.ofSeconds(2);

    public void requireNone() throws IOException, InterruptedException {
        requirePrimaryGone();
        Optional<String> rival = gate.promotingMember();
        if (rival.isPresent()) {
            throw new Failure(
                    rival.get() + " is being promoted already",
                    "see `walferry status` there; only if it is lost too, add --force");
        }
    }

    private void requirePrimaryGone() throws InterruptedException, IOException {
        Roster roster = node.membership().roster();
        Member primary = roster.member(roster.primary()).orElseThrow();
        String what = "agent";
        try {
            if (!node.peers().describe(primary, false, PATIENCE).getPostgresRunning()) {
                throw new Failure(
                        "the agent of the primary, " + primary.name()
                                + ", still answers, though its PostgreSQL is down",
                        "start PostgreSQL there; or see to it that it stays down, and add --force");
            }
        } catch (Wire.Unreachable e) {
            if (!contact.postgresAnswers(primary)) {
                return;
            }
            what = "PostgreSQL";
        }
        throw new Failure(
                "the " + what + " of the primary, " + primary.name() + ", still answers",
                "`walferry switchover` swaps roles and loses nothing; to fail over all the same, add --force");
    }
}
