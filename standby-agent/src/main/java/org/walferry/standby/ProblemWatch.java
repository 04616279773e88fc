package org.walferry.standby;

import java.nio.file.Files;
import java.nio.file.Path;
import org.walferry.core.Problem;
import org.walferry.core.Problems;
import org.walferry.core.agent.Node;
import org.walferry.core.disk.Space;
import org.walferry.core.settings.Sizes;
import org.walferry.standby.receive.Gate;
import org.walferry.standby.receive.PrimaryContact;
import org.walferry.standby.receive.ReceivedChain;
import org.walferry.standby.replay.Received;

/** Raises the problems that no single part of the agent would notice by itself. */
final class ProblemWatch {
    private final Node node;
    private final Problems problems;
    private final ReceivedChain chain;
    private final Gate gate;
    private final PrimaryContact contact;
    private final boolean archiveOnly;

    ProblemWatch(Node node, ReceivedChain chain, Gate gate, PrimaryContact contact, boolean archiveOnly) {
        this.node = node;
        this.problems = node.problems();
        this.chain = chain;
        this.gate = gate;
        this.contact = contact;
        this.archiveOnly = archiveOnly;
    }

    void look() {
        String primary = node.membership().roster().primary();
        problems.setIf("primary", contact.isSilent() && !gate.isPromoting(), () -> primarySilent(primary));
        problems.set("trouble", contact.troubles().stream().findFirst());
        problems.set("fence", gate.promotingMember().map(member -> memberPromoting(member, primary)));
        long free = Space.freeBytes(node.archive().dir());
        problems.setIf("room", free < node.settings().minFreeSpace(), () -> diskFull(free));
        problems.set(
                "tail",
                chain.received()
                        .filter(received -> received.owed().isAfter(received.end()))
                        .map(ProblemWatch::tailDamaged));
        Path trigger = node.settings().triggerFile();
        problems.setIf("no server", archiveOnly && Files.exists(trigger), () -> nothingToPromote(trigger));
    }

    private static Problem primarySilent(String primary) {
        return Problem.warning(
                "primary_silent",
                "nothing comes from the primary, " + primary,
                "check its agent and the network; if it is lost, fail over with `walferry promote`");
    }

    private static Problem memberPromoting(String member, String primary) {
        return Problem.warning(
                "member_promoting",
                member + " is being promoted, so " + primary + " gets no more acknowledgements",
                "see `walferry status` on " + member
                        + "; if it is gone for good, promote this node, or remove it on the primary");
    }

    private Problem diskFull(long free) {
        return Problem.critical(
                "disk_full",
                "the archive's disk has " + Sizes.format(free)
                        + " free, less than min_free_space, so nothing more is stored",
                "make room on the disk of " + node.archive().dir() + "; shipping then resumes by itself");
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
