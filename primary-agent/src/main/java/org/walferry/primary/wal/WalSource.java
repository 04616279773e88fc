package org.walferry.primary.wal;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.Node;
import org.walferry.core.Failure;
import org.walferry.core.archive.Archive;
import org.walferry.core.compression.CompressedFile;
import org.walferry.core.compression.DamagedFileException;
import org.walferry.core.compression.Digest;
import org.walferry.core.compression.FrameSink;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.History;
import org.walferry.core.wal.WalName.Segment;

/**
 * Where shipped files come from. Each is compressed once, into the primary's own archive, and every standby gets those
 * frames. With no room there it is compressed straight onto the link, since shipping is what frees a full disk.
 */
public final class WalSource {
    private static final Logger LOG = LoggerFactory.getLogger(WalSource.class);

    /** A file is nowhere to be had. */
    public static final class Gone extends Failure {
        private static final long serialVersionUID = 1L;

        Gone(WalName name) {
            super(
                    "the chain is broken at " + name
                            + ", which no reachable member has; most likely archiving was switched off for a while",
                    "run `walferry rejoin --reseed` on the standby");
        }
    }

    private final Node node;
    private final Archive archive;
    private final PgWal pgWal;
    private final ReadyFiles ready;
    private volatile TimelineHistory history = TimelineHistory.first();

    public WalSource(Node node, PgWal pgWal, ReadyFiles ready) {
        this.node = node;
        this.archive = node.archive();
        this.pgWal = pgWal;
        this.ready = ready;
    }

    public TimelineHistory history() {
        return history;
    }

    /** Goes over to a timeline, and finds out how far its finished segments reach. */
    public void enter(int timeline) throws IOException {
        History file = new History(timeline);
        if (timeline > 1 && Files.exists(pgWal.pathOf(file))) {
            archive.store(file, Files.readAllBytes(pgWal.pathOf(file)));
        }
        TimelineHistory entered = archive.history(timeline);
        SegmentSize size = node.segmentSize();
        long from = size.numberOf(Lsn.max(
                pgWal.control().redo(),
                entered.origin().map(TimelineHistory.Fork::at).orElse(Lsn.ZERO)));
        ready.noteCompleteBefore(from);
        try (Stream<Segment> stored = archive.segmentsFrom(from)) {
            stored.filter(segment -> entered.includes(segment, size))
                    .forEach(segment -> ready.noteCompleteBefore(size.numberOf(segment) + 1));
        }
        history = entered;
    }

    /** Puts a file into the own archive unless it is there. Throws if there is no room. */
    public void keep(ReadyFile file, int level) throws IOException {
        synchronized (file) {
            if (!file.isStored()) {
                node.requireRoom();
                pgWal.compress(file.name(), file.source(), Long.MAX_VALUE, archive.store(file.name()), level);
                file.setStored(true);
                ready.changes().fire();
            }
        }
    }

    public interface Destination {
        FrameSink open() throws IOException;
    }

    /** Sends a finished file from wherever this node has it. False if it has it nowhere. */
    public boolean send(WalName name, Optional<ReadyFile> waiting, Destination destination, int level)
            throws IOException {
        if (isInArchive(name, waiting, level)) {
            try (FrameSink sink = destination.open()) {
                archive.copy(name, sink);
                return true;
            } catch (DamagedFileException e) {
                LOG.warn("{}", e.getMessage());
                archive.setAside(name, "damaged");
                waiting.ifPresent(file -> file.setStored(false));
            }
        }
        Optional<Path> plain = plainCopy(name, waiting);
        if (plain.isPresent()) {
            pgWal.compress(name, plain.get(), Long.MAX_VALUE, destination.open(), level);
        }
        return plain.isPresent();
    }

    /** Like {@link #send}, and asks the other members for a file that this node does not have. */
    public void sendOrFetch(WalName name, Optional<ReadyFile> waiting, Destination destination, int level)
            throws IOException {
        if (!send(name, waiting, destination, level)
                && !(node.peers().refetch(name, archive) && send(name, waiting, destination, level))) {
            throw new Gone(name);
        }
    }

    /** The digest of the finished file, for a standby that already has its bytes. */
    public Digest digest(WalName name, Optional<ReadyFile> waiting, int level) throws IOException {
        if (isInArchive(name, waiting, level)) {
            return archive.digest(name);
        }
        return CompressedFile.digestOfPlain(plainCopy(name, waiting).orElseThrow(() -> new Gone(name)));
    }

    private boolean isInArchive(WalName name, Optional<ReadyFile> waiting, int level) {
        if (waiting.isEmpty()) {
            return archive.has(name);
        }
        try {
            if (waiting.get().isStored()
                    || archive.freeBytes() >= node.settings().minFreeSpace()) {
                keep(waiting.get(), level);
            }
        } catch (IOException e) {
            LOG.debug("{} goes out without a copy in the own archive", name, e);
        }
        return waiting.get().isStored() && archive.has(name);
    }

    private Optional<Path> plainCopy(WalName name, Optional<ReadyFile> waiting) throws IOException {
        if (waiting.isPresent() && Files.exists(waiting.get().source())) {
            return Optional.of(waiting.get().source());
        }
        return name instanceof Segment segment && pgWal.holds(segment)
                ? Optional.of(pgWal.pathOf(name))
                : Optional.empty();
    }
}
