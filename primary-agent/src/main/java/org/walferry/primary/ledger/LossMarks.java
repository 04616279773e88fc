package org.walferry.primary.ledger;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.walferry.core.disk.Directories;
import org.walferry.core.disk.Durable;
import org.walferry.core.wal.WalName;
import org.walferry.primary.ledger.Ledger.Account;
import org.walferry.primary.ledger.Ledger.Book;

/**
 * The losses that a full disk keeps out of the ledger, as the names of empty files, which take no room:
 * {@code lost.TIMELINE.dropped.FILE} and {@code lost.TIMELINE.given-up.MEMBER}. Used under the ledger's lock.
 */
final class LossMarks {
    private static final Pattern NAME = Pattern.compile("lost\\.([0-9]{1,9})\\.(dropped|given-up)\\.(.+)");
    private static final String WHY = "WAL that it lacks could not be kept while the primary's disk was full";

    private final Path homeDir;
    private final Set<String> present = new TreeSet<>();

    LossMarks(Path homeDir) throws IOException {
        this.homeDir = homeDir;
        Directories.entries(homeDir).stream()
                .map(file -> file.getFileName().toString())
                .filter(NAME.asMatchPredicate())
                .forEach(present::add);
    }

    boolean isEmpty() {
        return present.isEmpty();
    }

    /** The newest file that was dropped on this timeline or a later one. */
    Optional<WalName> dropped(int timeline) {
        return subjects("dropped", timeline).map(WalName::parse).max(Comparator.naturalOrder());
    }

    /** The accounts, with each member that has a mark given up. */
    Map<String, Account> giveUpIn(Map<String, Account> accounts, int timeline) {
        Map<String, Account> marked = new HashMap<>(accounts);
        subjects("given-up", timeline)
                .forEach(member -> marked.computeIfPresent(
                        member, (name, known) -> known.givenUp() == null ? known.givenUpFor(WHY) : known));
        return marked;
    }

    /** Leaves exactly this book's losses marked, durably. */
    void mirror(Book book) throws IOException {
        String prefix = "lost." + book.timeline();
        Set<String> wanted = new TreeSet<>();
        if (book.dropped() != null) {
            wanted.add(prefix + ".dropped." + book.dropped());
        }
        book.members().forEach((name, account) -> {
            if (account.givenUp() != null) {
                wanted.add(prefix + ".given-up." + name);
            }
        });
        for (String name : wanted) {
            if (!present.contains(name)) {
                Files.write(homeDir.resolve(name), new byte[0]);
                Durable.syncFile(homeDir.resolve(name));
                Durable.syncDirectory(homeDir);
                present.add(name);
            }
        }
        keepOnly(wanted);
    }

    void clear() throws IOException {
        keepOnly(Set.of());
    }

    private void keepOnly(Set<String> wanted) throws IOException {
        for (String name : List.copyOf(present)) {
            if (!wanted.contains(name)) {
                Durable.delete(homeDir.resolve(name));
                present.remove(name);
            }
        }
    }

    private Stream<String> subjects(String kind, int fromTimeline) {
        return present.stream()
                .map(NAME::matcher)
                .filter(mark ->
                        mark.matches() && mark.group(2).equals(kind) && Integer.parseInt(mark.group(1)) >= fromTimeline)
                .map(mark -> mark.group(3));
    }
}
