package org.walferry.standby;

import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Optional;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.contact.PrimaryContact;
import org.walferry.cluster.protocol.Advice;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.core.Deadline;
import org.walferry.core.Problem;
import org.walferry.core.Problems;
import org.walferry.core.settings.Sizes;
import org.walferry.recovery.replay.Received;
import org.walferry.standby.receive.ReceivedChain;

/** Raises the problems that no single part of the agent would notice by itself. */
final class ProblemWatch {
    /** A promotion that goes well ends sooner. */
    private static final Duration USUAL_PROMOTION = Duration.ofSeconds(5);

    private final Node node;
    private final Problems problems;
    private final ReceivedChain chain;
    private final PrimaryContact contact;
    private final PeerWatch peerWatch;
    private final boolean archiveOnly;
    private Deadline promotionOverdueAt;

    ProblemWatch(Node node, ReceivedChain chain, PrimaryContact contact, PeerWatch peerWatch, boolean archiveOnly) {
        this.node = node;
        this.problems = node.problems();
        this.chain = chain;
        promotionOverdueAt = node.clock().passed();
        this.contact = contact;
        this.peerWatch = peerWatch;
        this.archiveOnly = archiveOnly;
    }

    void look() {
        MemberState state = node.roles().state();
        String primary = state.roster().primary();
        problems.setIf(
                "primary",
                contact.isSilent() && state.isMember() && state.decision().isEmpty(),
                () -> primarySilent(primary));
        problems.set("trouble", contact.troubles().stream().findFirst());
        Optional<String> promoting = state.promotingMember();
        if (promoting.isEmpty()) {
            promotionOverdueAt = node.clock().after(USUAL_PROMOTION);
        }
        problems.set(
                "fence",
                promoting
                        .filter(member -> promotionOverdueAt.hasPassed())
                        .map(member -> Advice.memberPromoting(state, member).problem()));
        problems.set(
                "upstream",
                contact.primarysProblem(primary, failOver("`walferry promote --force`"))
                        .filter(problem -> state.decision().isEmpty() && promoting.isEmpty()));
        long free = node.archive().freeBytes();
        problems.setIf("room", free < node.settings().minFreeSpace(), () -> diskFull(free));
        problems.set(
                "tail",
                chain.received()
                        .filter(received -> received.owed().isAfter(received.end()))
                        .map(ProblemWatch::tailDamaged));
        Path trigger = node.settings().triggerFile();
        problems.setIf("no server", archiveOnly && Files.exists(trigger), () -> nothingToPromote(trigger));
    }

    /** Only a member that has the data, and cannot reach the primary either, hears of failing over. */
    private Problem primarySilent(String primary) {
        String address = node.roles()
                .roster()
                .member(node.name())
                .map(self -> self.address().toString())
                .orElse("this node");
        String letIn = "let " + primary + " connect to " + address + ": open that port in the firewall, and check that"
                + " the address is this host's and that `listen` in walferry.toml covers it";
        if (peerWatch.answers(primary)) {
            return Problem.warning(
                    "primary_silent",
                    "the primary, " + primary + ", is up, but does not get through to this node",
                    letIn);
        }
        if (!chain.isSeeded()) {
            return Problem.warning(
                    "primary_silent",
                    "nothing comes from the primary, " + primary + ", so this node is not seeded yet",
                    "start the agent on " + primary + " if it is down; otherwise " + letIn);
        }
        return Problem.warning(
                "primary_silent",
                "nothing comes from the primary, " + primary,
                "start the agent on " + primary + " if it is down, and check the network and both firewalls; only if "
                        + primary + " is lost, " + failOver("`walferry promote`"));
    }

    private String failOver(String command) {
        return archiveOnly || !chain.isSeeded()
                ? "promote a member that has a seeded server"
                : "fail over with " + command + " here";
    }

    private Problem diskFull(long free) {
        return Problem.critical(
                "disk_full",
                "the archive's disk has " + Sizes.format(free)
                        + " free, less than min_free_space, so nothing more is stored",
                "make room on the disk of " + node.archive().location() + "; shipping then resumes by itself");
    }

    private static Problem tailDamaged(Received received) {
        return Problem.critical(
                "tail_damaged",
                "the tail is damaged from " + received.end() + " on",
                "none is needed while the primary lives: it sends that WAL again");
    }

    private static Problem nothingToPromote(Path trigger) {
        return Problem.warning(
                "trigger_unclear",
                "an archive-only member has no server to promote",
                "remove " + trigger + "; `walferry restore --as-primary` makes a server from the archive");
    }
}
