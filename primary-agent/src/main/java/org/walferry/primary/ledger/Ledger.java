package org.walferry.primary.ledger;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Clock;
import org.walferry.core.disk.Durable;
import org.walferry.core.disk.JsonFile;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.wal.WalName;

/**
 * {@code primary.json}. Changes that a promise hangs on are written at once; positions, by {@link #flush}. On a full disk
 * losses are kept as {@link LossMarks}, since letting WAL go is what frees it.
 */
public final class Ledger {
    private static final String FILE = "primary.json";

    /**
     * One member.
     *
     * @param first where its chain starts; zero until it has been heard from
     * @param restart the oldest segment that its server may ask for again
     * @param givenUp why nothing more is kept for it
     */
    public record Account(
            String certificate,
            long first,
            long next,
            long restart,
            @Nullable String givenUp) {
        public boolean isKnown() {
            return first != 0;
        }

        public boolean lacks(long segment) {
            return givenUp == null && segment >= next;
        }

        Account givenUpFor(String why) {
            return new Account(certificate, first, next, restart, why);
        }
    }

    /**
     * @param keepFrom the oldest segment that any member needs
     * @param dropped the newest file discarded under {@code when_backlog_full = drop}, until a standby is whole again
     */
    public record Book(
            int timeline,
            Instant since,
            Map<String, Account> members,
            long keepFrom,
            @Nullable WalName dropped,
            @Nullable Instant newestStandbyBackup) {
        private Book with(LossMarks marks) {
            return new Book(
                    timeline,
                    since,
                    marks.giveUpIn(members, timeline),
                    keepFrom,
                    marks.dropped(timeline).orElse(dropped),
                    newestStandbyBackup);
        }
    }

    private final Path file;
    private final LossMarks marks;
    private final Map<String, Account> members = new TreeMap<>();
    private int timeline;
    private final Instant since;
    private long keepFrom;
    private @Nullable WalName dropped;
    private @Nullable Instant newestStandbyBackup;
    private @Nullable Book written;

    /** A book from an earlier time as primary is not taken over. */
    public Ledger(Path homeDir, Roster roster, String self, Clock clock) throws IOException {
        file = homeDir.resolve(FILE);
        marks = new LossMarks(homeDir);
        Book book = read(homeDir)
                .filter(found -> found.timeline() >= roster.timeline()
                        || !roster.primary().equals(self))
                .orElse(new Book(roster.timeline(), clock.now(), Map.of(), 0, null, null).with(marks));
        // It is acted on from now, though its writer may have been killed before its name was safe.
        Durable.syncDirectory(homeDir);
        timeline = book.timeline();
        since = book.since();
        members.putAll(book.members());
        keepFrom = book.keepFrom();
        dropped = book.dropped();
        newestStandbyBackup = book.newestStandbyBackup();
    }

    public static Optional<Book> read(Path homeDir) throws IOException {
        // The marks go only once the file says the same, so they are read first.
        LossMarks marks = new LossMarks(homeDir);
        return JsonFile.read(homeDir.resolve(FILE), Book.class).map(book -> book.with(marks));
    }

    public synchronized Book book() {
        return new Book(timeline, since, Map.copyOf(members), keepFrom, dropped, newestStandbyBackup);
    }

    public synchronized void flush() throws IOException {
        Book now = book();
        if (!now.equals(written)) {
            written = null; // A write that fails may leave either content.
            if (!marks.isEmpty()) {
                // A mark that a reseed has outdated must not survive a crash after the write.
                marks.mirror(now);
            }
            JsonFile.write(file, now);
            marks.clear();
            written = now;
        }
    }

    private void recordLosses() throws IOException {
        try {
            flush();
        } catch (IOException noRoom) {
            marks.mirror(book());
        }
    }

    public synchronized void enter(int newTimeline) throws IOException {
        timeline = newTimeline;
        flush();
    }

    /** Opens an account for each new member, owed everything from this segment on, and closes those of the removed. */
    public synchronized void match(List<Member> others, long openSegment) {
        members.keySet().retainAll(others.stream().map(Member::name).toList());
        for (Member member : others) {
            String certificate = Integer.toHexString(member.certificate().hashCode());
            Account known = members.get(member.name());
            if (known == null || !known.certificate().equals(certificate)) {
                members.put(member.name(), new Account(certificate, 0, openSegment, 0, null));
            }
        }
    }

    public synchronized Optional<Account> account(String member) {
        return Optional.ofNullable(members.get(member));
    }

    public synchronized OptionalLong oldestLackedByOthers(String member) {
        return members.entrySet().stream()
                .filter(entry ->
                        !entry.getKey().equals(member) && entry.getValue().givenUp() == null)
                .mapToLong(entry -> entry.getValue().next())
                .min();
    }

    public synchronized Optional<String> givenUp(String member) {
        return account(member).map(Account::givenUp);
    }

    /** A chain that starts somewhere new was seeded afresh, and is owed WAL again. */
    public synchronized void noteChain(String member, long first, long next, long restart) {
        members.computeIfPresent(
                member,
                (name, known) -> new Account(
                        known.certificate(),
                        first,
                        next,
                        Math.max(first, restart),
                        known.first() == first ? known.givenUp() : null));
    }

    public synchronized void noteNext(String member, long next) {
        members.computeIfPresent(
                member,
                (name, known) ->
                        new Account(known.certificate(), known.first(), next, known.restart(), known.givenUp()));
    }

    public synchronized void giveUp(String member, String why) throws IOException {
        members.computeIfPresent(member, (name, known) -> known.givenUpFor(why));
        recordLosses();
    }

    /** Gives up every member that this segment will now never reach. */
    public synchronized void giveUpThoseWithout(long segment, String why) throws IOException {
        if (members.values().stream().anyMatch(account -> account.lacks(segment))) {
            members.replaceAll((name, known) -> known.lacks(segment) ? known.givenUpFor(why) : known);
            recordLosses();
        }
    }

    public synchronized void setDropped(@Nullable WalName name) throws IOException {
        dropped = name;
        recordLosses();
    }

    public synchronized void setNewestStandbyBackup(@Nullable Instant finishedAt) {
        newestStandbyBackup = finishedAt;
    }

    public synchronized void setKeepFrom(long segment) {
        keepFrom = segment;
    }
}
