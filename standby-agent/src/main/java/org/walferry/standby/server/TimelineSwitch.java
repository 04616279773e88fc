package org.walferry.standby.server;

import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.Node;
import org.walferry.core.Problem;
import org.walferry.core.disk.Durable;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalDirectory;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.History;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.recovery.replay.Received;
import org.walferry.recovery.replay.Replay;
import org.walferry.standby.live.LiveReplay;

/**
 * Decides when the server may see a new timeline.
 *
 * <p>A server that never had the parent's file of the fork's segment simply reads on. One that had it may be past the
 * fork, where seeing the history file would make its next start fatal; or short of it but waiting beyond it for the rest
 * of a cut record, where it would skip the new timeline's first segment. Stopping it settles which, and repairs the second.
 */
public final class TimelineSwitch {
    private static final Logger LOG = LoggerFactory.getLogger(TimelineSwitch.class);

    private final Node node;
    private final PgServer server;
    private final Replay replay;
    private final Optional<LiveReplay> live;
    private final WalDirectory pgWal;
    private int shown;
    private int refused;
    private volatile @Nullable Problem problem;

    public TimelineSwitch(Node node, PgServer server, Replay replay, Optional<LiveReplay> live) {
        this.live = live;
        this.node = node;
        this.server = server;
        this.replay = replay;
        pgWal = WalDirectory.of(server.pgdata(), node.archive().facts());
    }

    public Optional<Problem> problem() {
        return Optional.ofNullable(problem);
    }

    void showKnown() throws IOException {
        int known = ControlFile.read(server.pgdata()).timeline();
        for (WalName name : node.archive().others()) {
            if (name instanceof History history && isKnownToServer(history.timeline())) {
                known = Math.max(known, history.timeline());
            }
        }
        replay.showTimelinesUpTo(known);
    }

    /** May stop the server. False while starting it would only mean stopping it again. */
    boolean step(Received received, boolean promoting) throws IOException {
        TimelineHistory history = received.history();
        if (history.timeline() == shown || history.timeline() == refused) {
            return true;
        }
        if (ControlFile.read(server.pgdata()).canFollow(history)) {
            OptionalLong stray = isKnownToServer(history.timeline()) ? OptionalLong.empty() : firstStray(history);
            if (stray.isPresent()) {
                // Without the new file to read, a restart would fall back on the parent's and run past the fork.
                boolean deliverable = received.next() > stray.getAsLong()
                        || (promoting
                                && received.end().isAfter(node.segmentSize().startOf(stray.getAsLong())));
                if (!deliverable) {
                    return promoting;
                }
                server.stop();
            }
        }
        if (ControlFile.read(server.pgdata()).canFollow(history)) {
            if (shown != 0) {
                LOG.info("following timeline {}", history.timeline());
            }
            shown = history.timeline();
            problem = null;
            replay.showTimelinesUpTo(shown);
        } else {
            refused = history.timeline();
            problem = Problem.critical(
                    "past_the_fork",
                    "this standby has replayed WAL that the new primary's timeline " + refused
                            + " does not have, so it cannot follow",
                    "run `walferry rejoin` here");
        }
        return true;
    }

    /**
     * A server that died in the middle of its promotion may leave the first files of a timeline on which nothing was
     * ever committed. It would take that timeline for one to follow, and wait on it for good.
     */
    void discardUnbornTimeline(int followed) throws IOException {
        for (Path folder : List.of(pgWal.statusFolder(), pgWal.path())) {
            try (DirectoryStream<Path> files = Files.newDirectoryStream(folder, "[0-9A-F]".repeat(8) + "*")) {
                for (Path file : files) {
                    int timeline = Integer.parseUnsignedInt(
                            file.getFileName().toString().substring(0, 8), 16);
                    if (timeline > followed && !node.archive().has(new History(timeline))) {
                        Durable.delete(file);
                    }
                }
            }
        }
    }

    /**
     * A server may keep an empty history file that stood for a timeline. It cannot start with one that is newer than the
     * timeline it follows.
     */
    void discardPlaceholdersAbove(int timeline) throws IOException {
        try (DirectoryStream<Path> files = Files.newDirectoryStream(pgWal.path(), "*.history")) {
            for (Path file : files) {
                if (Files.size(file) == 0
                        && file.getFileName().toString().compareTo("%08X.history".formatted(timeline)) > 0) {
                    for (String status : List.of(".ready", ".done")) {
                        Files.deleteIfExists(pgWal.statusFolder().resolve(file.getFileName() + status));
                    }
                    Durable.delete(file);
                }
            }
        }
    }

    /** Such a server has nothing to run past the fork with, so it follows without a restart, and its sessions go on. */
    private boolean wasStreamedShortOfFork(Segment segment, TimelineHistory history) throws IOException {
        Optional<Lsn> fork = history.endOf(segment.timeline());
        Optional<Lsn> sent = live.flatMap(stream -> stream.endTimeline(segment.timeline()));
        return fork.isPresent()
                && sent.filter(end -> !end.isAfter(fork.get())).isPresent()
                && node.segmentSize().numberOf(segment) == node.segmentSize().numberOf(fork.get())
                && !pgWal.endOf(segment).isAfter(fork.get());
    }

    private boolean isKnownToServer(int timeline) {
        return timeline == 1 || Files.exists(pgWal.pathOf(new History(timeline)));
    }

    /** The first segment that the server holds on a timeline which the history has left by then. */
    private OptionalLong firstStray(TimelineHistory history) throws IOException {
        SegmentSize size = node.segmentSize();
        List<Segment> held = new ArrayList<>(replay.lastOffered().stream().toList());
        for (Segment segment : pgWal.segments()) {
            if (!history.includes(segment, size) && !wasStreamedShortOfFork(segment, history)) {
                held.add(segment);
            }
        }
        long redo = size.numberOf(ControlFile.read(server.pgdata()).redo());
        return held.stream()
                .filter(segment -> !history.includes(segment, size))
                .mapToLong(size::numberOf)
                .filter(number -> number >= redo)
                .min();
    }
}
