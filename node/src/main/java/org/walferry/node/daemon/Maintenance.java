package org.walferry.node.daemon;

import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.file.Files;
import java.time.Duration;
import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.agent.Parts;
import org.walferry.core.BackgroundTask;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.home.Role;
import org.walferry.core.hook.HookScript;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.wal.WalName;
import org.walferry.recovery.replay.TriggerFile;
import org.walferry.recovery.retention.Pruner;
import org.walferry.recovery.verify.GapRepair;
import org.walferry.recovery.walindex.Indexer;

/** The slow background work on a home and its archive, the same for either role. */
final class Maintenance implements Closeable {
    private static final Logger LOG = LoggerFactory.getLogger(Maintenance.class);

    private final Parts parts = new Parts();

    Maintenance(Node node) {
        parts.add(new BackgroundTask("prune", Duration.ofSeconds(5), node.problems(), () -> prune(node)));
        parts.add(new BackgroundTask(
                "schedule", Duration.ofSeconds(2), node.problems(), new DrillSchedule(node)::runIfDue));
        parts.add(new BackgroundTask("home", Duration.ofSeconds(3), node.problems(), () -> lookAfterHome(node)));
        GapRepair gaps = new GapRepair(node.archive(), name -> fetchFromPrimary(node, name), node.clock());
        parts.add(new BackgroundTask(
                "gap",
                Duration.ofSeconds(5),
                node.problems(),
                () -> node.problems().set("archive gap", gaps.step())));
        Indexer indexer = new Indexer(node.archive());
        parts.add(new BackgroundTask("index", Duration.ofSeconds(30), node.problems(), indexer::catchUp));
    }

    private static void lookAfterHome(Node node) throws IOException {
        if (Files.notExists(node.home().dir().resolve("walferry-hook"))
                && Files.exists(node.home().dir())) {
            LOG.warn(
                    "the hook script was missing from {}, and is written again",
                    node.home().dir());
            HookScript.install(node.home().dir());
        }
        Optional<Problem> trigger = new TriggerFile(node.settings().triggerFile()).misplaced();
        node.problems().set("misplaced trigger", trigger.isPresent() && isPrimary(node) ? trigger : Optional.empty());
    }

    private static boolean isPrimary(Node node) throws IOException {
        return node.home().node().role() == Role.PRIMARY;
    }

    /** Not from just any member, whose WAL may be another history's. */
    private static boolean fetchFromPrimary(Node node, WalName name) throws IOException {
        Roster roster = node.roles().roster();
        Optional<Member> primary =
                roster.member(roster.primary()).filter(member -> !member.name().equals(node.name()));
        if (primary.isEmpty()) {
            return false;
        }
        try {
            node.requireRoom();
            node.peers().fetch(primary.get(), name, false, node.archive().receive(name));
            return true;
        } catch (Failure e) {
            LOG.debug("the primary did not give {}", name, e);
            return false;
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new InterruptedIOException();
        }
    }

    private static void prune(Node node) throws IOException {
        new Pruner(node.archive(), WalNeeds.retention(node.home(), node.clock()))
                .prune(WalNeeds.oldestNeeded(node.home(), node.clock()))
                .filter(result -> !result.backups().isEmpty())
                .ifPresent(result -> LOG.info(
                        "pruned base backups {} and the WAL before {}", result.backups(), result.walKeptFrom()));
    }

    @Override
    public void close() {
        parts.close();
    }
}
