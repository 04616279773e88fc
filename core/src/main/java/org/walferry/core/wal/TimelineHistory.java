package org.walferry.core.wal;

import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;
import org.walferry.core.Failure;
import org.walferry.core.wal.WalName.History;
import org.walferry.core.wal.WalName.Segment;

/** A timeline and the points, oldest first, at which its line of descent left each ancestor. */
public record TimelineHistory(int timeline, List<Fork> forks) {
    /** WAL before {@code at} belongs to {@code parent}; from there on, to the next timeline. */
    public record Fork(int parent, Lsn at, String reason) {}

    public TimelineHistory {
        forks = List.copyOf(forks);
    }

    /** Timeline 1, which has no history file. */
    public static TimelineHistory first() {
        return new TimelineHistory(1, List.of());
    }

    /** Reads the text of a history file. */
    public static TimelineHistory parse(int timeline, String text) {
        List<Fork> forks = new ArrayList<>();
        List<String> lines = text.lines().map(String::strip).toList();
        int previous = 0;
        for (int i = 0; i < lines.size(); i++) {
            if (lines.get(i).isEmpty() || lines.get(i).startsWith("#")) {
                continue;
            }
            String[] fields = lines.get(i).split("\\s+", 3);
            if (fields.length < 2
                    || !fields[0].matches("[0-9]{1,10}")
                    || !fields[1].matches("\\p{XDigit}{1,8}/\\p{XDigit}{1,8}")) {
                throw malformed(timeline, i, "does not start with a timeline and a WAL position");
            }
            long parent = Long.parseLong(fields[0]);
            if (parent <= previous || parent >= timeline) {
                throw malformed(timeline, i, "names timeline " + parent + " out of order");
            }
            previous = (int) parent;
            forks.add(new Fork(previous, Lsn.parse(fields[1]), fields.length > 2 ? fields[2] : ""));
        }
        return new TimelineHistory(timeline, forks);
    }

    /** Whether {@code other} is this timeline or one of its ancestors. */
    public boolean contains(int other) {
        return other == timeline || endOf(other).isPresent();
    }

    /** Where this history leaves an ancestor; empty for the timeline itself and for strangers. */
    public Optional<Lsn> endOf(int ancestor) {
        return forks.stream()
                .filter(fork -> fork.parent() == ancestor)
                .map(Fork::at)
                .findFirst();
    }

    /** The fork that made this timeline; empty for one without ancestors. */
    public Optional<Fork> origin() {
        return forks.isEmpty() ? Optional.empty() : Optional.of(forks.get(forks.size() - 1));
    }

    /** The timeline that wrote the byte at this position. */
    public int timelineAt(Lsn lsn) {
        // Newest first, as PostgreSQL searches: a recovery that follows a timeline but stops before
        // reaching it leaves fork points that do not ascend.
        int owner = timeline;
        for (int i = forks.size() - 1; i >= 0 && lsn.isBefore(forks.get(i).at()); i--) {
            owner = forks.get(i).parent();
        }
        return owner;
    }

    /** The file that holds a segment on this history: the child's, from the fork's segment on. */
    public Segment segmentFor(long number, SegmentSize size) {
        return size.segment(timelineAt(size.startOf(number + 1).plus(-1)), number);
    }

    /** Whether this file, rather than another timeline's, holds its stretch of this history. */
    public boolean includes(Segment segment, SegmentSize size) {
        return segmentFor(size.numberOf(segment), size).equals(segment);
    }

    /** Whether a timeline's WAL up to {@code end} is part of this history. */
    public boolean includes(int other, Lsn end) {
        return contains(other) && endOf(other).filter(end::isAfter).isEmpty();
    }

    /** The position up to which both have the same WAL; empty if they are one and the same. */
    public Optional<Lsn> partingFrom(TimelineHistory other) {
        int shared = Math.min(forks.size(), other.forks.size());
        for (int i = 0; i < shared; i++) {
            Lsn ours = forks.get(i).at();
            Lsn theirs = other.forks.get(i).at();
            // Two promotions may choose the same number, or the same position, and still be two.
            if (!ours.equals(theirs) || childAt(i) != other.childAt(i)) {
                return Optional.of(Lsn.min(ours, theirs));
            }
        }
        List<Fork> longer = forks.size() > shared ? forks : other.forks;
        return longer.size() == shared
                ? Optional.empty()
                : Optional.of(longer.get(shared).at());
    }

    /** Whether the two came by different ways to a timeline of one number, as two promotions can. */
    public boolean contradicts(TimelineHistory other) {
        return IntStream.concat(forks.stream().mapToInt(Fork::parent), IntStream.of(timeline))
                .filter(other::contains)
                .anyMatch(shared -> !forksLeadingTo(shared).equals(other.forksLeadingTo(shared)));
    }

    private List<Fork> forksLeadingTo(int own) {
        return forks.stream().takeWhile(fork -> fork.parent() != own).toList();
    }

    private int childAt(int fork) {
        return fork + 1 < forks.size() ? forks.get(fork + 1).parent() : timeline;
    }

    private static Failure malformed(int timeline, int index, String fault) {
        return new Failure(
                "line " + (index + 1) + " of " + new History(timeline) + " " + fault,
                "PostgreSQL did not write this file as it is; take it again from the pg_wal of the server"
                        + " that made the timeline");
    }
}
