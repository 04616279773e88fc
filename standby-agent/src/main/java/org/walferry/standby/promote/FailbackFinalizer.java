package org.walferry.standby.promote;

import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.protocol.Decision;
import org.walferry.cluster.protocol.Shortfall;
import org.walferry.core.Failure;
import org.walferry.core.compression.CompressedFile;
import org.walferry.core.disk.Durable;
import org.walferry.core.home.FormerPrimary;
import org.walferry.core.members.Member;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.status.PromotionReport;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalName;
import org.walferry.recovery.layout.ReadOnlySettings;

/** What is left to do once a former primary's server accepts writes again. Safe to repeat. */
public record FailbackFinalizer(Node node, PgServer server) {
    private static final Logger LOG = LoggerFactory.getLogger(FailbackFinalizer.class);

    public void finish(Decision decision, int timeline) throws IOException, InterruptedException {
        Instant writableAt = node.clock().now();
        ReadOnlySettings.remove(server.pgdata());
        Durable.delete(server.pgdata().resolve("promote"));
        if (server.isRunning()) {
            server.reload();
        }
        FormerPrimary.forget(node.home());

        NewTimeline opened = NewTimeline.store(node, server, timeline);

        List<String> notes = new ArrayList<>(decision.allNotes());
        if (!decision.oldPrimary().equals(node.name())) {
            notes.add(0, abandoned(decision, opened.history()));
        }
        PromotionReport report = opened.report(decision, writableAt, 0, notes);
        report.write(node.home().dir());
        LOG.info("failed back: writable on timeline {} from {}; {}", timeline, opened.fork(), String.join("; ", notes));
        opened.announce(decision, report);
    }

    private String abandoned(Decision decision, TimelineHistory own) throws IOException, InterruptedException {
        String from = successorsHistory(decision)
                .flatMap(own::partingFrom)
                .map(Lsn::toString)
                .orElse("its fork, which no reachable member knows");
        return "abandoned timeline " + decision.against().timeline() + " of " + decision.oldPrimary()
                + ", with all that was committed there after " + from
                + "; each member that followed it needs `walferry rejoin`, which saves that WAL";
    }

    /** From a member that has just answered, since one that is silent would hold up {@code on_promote_command}. */
    private Optional<TimelineHistory> successorsHistory(Decision decision) throws IOException, InterruptedException {
        int timeline = decision.against().timeline();
        WalName.History name = new WalName.History(timeline);
        for (Shortfall shortfall : decision.shortfalls()) {
            Optional<Member> member = node.roles().roster().member(shortfall.member());
            if (shortfall.end() != null && member.isPresent()) {
                Path copy = node.archive().temporaryFile("history");
                try {
                    node.peers().fetch(member.get(), name, false, CompressedFile.create(copy, name.text()));
                    try (InputStream text = CompressedFile.read(copy, name.text())) {
                        return Optional.of(TimelineHistory.parse(
                                timeline, new String(text.readNBytes(1 << 20), StandardCharsets.ISO_8859_1)));
                    }
                } catch (IOException | Failure e) {
                    LOG.debug("{} did not give {}", shortfall.member(), name, e);
                } finally {
                    Files.deleteIfExists(copy);
                }
            }
        }
        return node.archive().has(name) ? Optional.of(node.archive().history(timeline)) : Optional.empty();
    }
}
