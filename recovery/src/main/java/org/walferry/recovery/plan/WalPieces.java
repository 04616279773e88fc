package org.walferry.recovery.plan;

import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.DELETE_ON_CLOSE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.io.InputStream;
import java.io.RandomAccessFile;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import org.apache.commons.io.input.BoundedInputStream;
import org.jspecify.annotations.Nullable;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.TailFile;
import org.walferry.core.disk.Durable;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.PageHeader;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.SegmentStream;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalDirectory;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.Segment;

/** Finds the best copy of each segment on one history. It never changes the archive's WAL. */
final class WalPieces {
    /** Where a piece was found. */
    enum Origin {
        ARCHIVE,
        ARCHIVED_PARTIAL,
        WAL_FROM,
        TAIL
    }

    /** The first {@code length} bytes of a segment, held under this name, which is of {@code segment}. */
    record Piece(Origin origin, Segment segment, WalName name, int length) {}

    private final Archive archive;
    private final SegmentSize size;
    private final TimelineHistory history;
    private final List<TimelineHistory> allHistories;
    private final @Nullable Path walFrom;
    private final Set<Segment> damaged = new HashSet<>();

    WalPieces(Archive archive, TimelineHistory history, List<TimelineHistory> allHistories, @Nullable Path walFrom) {
        this.archive = archive;
        this.size = archive.facts().segmentSize();
        this.history = history;
        this.allHistories = allHistories;
        this.walFrom = walFrom;
    }

    Archive archive() {
        return archive;
    }

    TimelineHistory history() {
        return history;
    }

    /** Makes the search pass over the archive's copy of this segment. */
    void distrust(Segment segment) {
        damaged.add(segment);
    }

    Optional<Piece> find(long number) throws IOException {
        Segment wanted = history.segmentFor(number, size);
        List<Piece> found = new ArrayList<>();
        longestOf(wanted, size.bytes()).ifPresent(found::add);
        // Up to a fork, parent and child are the same bytes, and often only one of them was archived.
        for (TimelineHistory child : allHistories) {
            Optional<TimelineHistory.Fork> fork = child.origin().filter(it -> size.numberOf(it.at()) == number);
            if (fork.isPresent()
                    && (wanted.timeline() == child.timeline()
                            || wanted.timeline() == fork.get().parent())) {
                int other = wanted.timeline() == child.timeline() ? fork.get().parent() : child.timeline();
                longestOf(wanted.onTimeline(other), size.offsetOf(fork.get().at()))
                        .ifPresent(found::add);
            }
        }
        return found.stream().filter(it -> it.length() > 0).max(Comparator.comparingInt(Piece::length));
    }

    /** The segments in {@code --wal-from}. */
    List<Segment> salvaged() throws IOException {
        return walFrom == null ? List.of() : new WalDirectory(walFrom, archive.facts()).segmentsAndPartials();
    }

    /** The pieces from this number on, one after the other, up to {@code limit} or the first hole. */
    InputStream openFrom(long first, Lsn limit) throws IOException {
        return bounded(new SegmentStream(first, this::open), Math.max(0, limit.minus(size.startOf(first))));
    }

    Optional<InputStream> open(long number) throws IOException {
        try {
            return openOnce(number);
        } catch (NoSuchFileException tailBecameSegment) {
            return openOnce(number);
        }
    }

    /** Writes the segment, padded with zeros. False if there is none. */
    boolean decompress(long number, Path target) throws IOException {
        Optional<Piece> piece = find(number);
        if (piece.isPresent()
                && piece.get().origin() == Origin.ARCHIVE
                && piece.get().length() == size.bytes()) {
            archive.decompress(piece.get().name(), target);
            return true;
        }
        Optional<InputStream> content = open(number);
        if (content.isEmpty()) {
            return false;
        }
        try (InputStream in = content.get()) {
            Files.copy(in, target);
        }
        try (RandomAccessFile file = new RandomAccessFile(target.toFile(), "rw")) {
            file.setLength(size.bytes());
        }
        return true;
    }

    private Optional<InputStream> openOnce(long number) throws IOException {
        Optional<Piece> found = find(number);
        if (found.isEmpty()) {
            return Optional.empty();
        }
        Piece piece = found.get();
        InputStream content = switch (piece.origin()) {
            case ARCHIVE, ARCHIVED_PARTIAL -> archive.read(piece.name());
            case WAL_FROM ->
                Files.newInputStream(
                        Objects.requireNonNull(walFrom).resolve(piece.name().text()));
            case TAIL -> snapshotOfTail(piece);
        };
        // A whole file is read to its end, where its last check is made.
        return Optional.of(piece.length() == size.bytes() ? content : bounded(content, piece.length()));
    }

    private Optional<Piece> longestOf(Segment segment, int limit) throws IOException {
        if (archive.has(segment) && !damaged.contains(segment)) {
            return Optional.of(new Piece(Origin.ARCHIVE, segment, segment, limit));
        }
        WalName partial = new WalName.Partial(segment);
        if (walFrom != null) {
            for (WalName name : List.of(segment, partial)) {
                Path file = walFrom.resolve(name.text());
                if (PageHeader.holds(file, segment, archive.facts())) {
                    return Optional.of(
                            new Piece(Origin.WAL_FROM, segment, name, (int) Math.min(limit, Files.size(file))));
                }
            }
        }
        if (archive.has(partial)) {
            return Optional.of(new Piece(Origin.ARCHIVED_PARTIAL, segment, partial, limit));
        }
        TailFile tail = new TailFile(archive, segment);
        int length = Math.min(limit, tail.inspect().length());
        return length == 0 ? Optional.empty() : Optional.of(new Piece(Origin.TAIL, segment, segment, length));
    }

    /** A running agent goes on appending to the tail, and drops it when the segment is stored. */
    private InputStream snapshotOfTail(Piece piece) throws IOException {
        Path scratch = archive.temporaryFile("tail");
        FileChannel copy = FileChannel.open(scratch, CREATE_NEW, READ, WRITE, DELETE_ON_CLOSE);
        try {
            new TailFile(archive, piece.segment()).read(piece.length(), bytes -> Durable.writeFully(copy, bytes));
            return Channels.newInputStream(copy.position(0));
        } catch (IOException e) {
            copy.close();
            throw e;
        }
    }

    private static InputStream bounded(InputStream content, long length) throws IOException {
        return BoundedInputStream.builder()
                .setInputStream(content)
                .setMaxCount(length)
                .get();
    }
}
