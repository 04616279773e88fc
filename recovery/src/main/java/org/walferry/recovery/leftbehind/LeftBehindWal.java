package org.walferry.recovery.leftbehind;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.Problem.Severity;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.TailFile;
import org.walferry.core.backup.BackupStore;
import org.walferry.core.compression.DamagedFileException;
import org.walferry.core.disk.Directories;
import org.walferry.core.disk.Durable;
import org.walferry.core.disk.JsonFile;
import org.walferry.core.postgres.ShellCommand;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.recovery.replay.Received;
import org.walferry.recovery.walindex.Lineage;

/**
 * Received commits that a new timeline does not have. Whole segments stay in the archive. The tails are copied to a
 * folder in {@code aside/}, in the form that {@code restore --wal-from} takes, beside a note that {@code status} shows
 * until the operator deletes it.
 */
public final class LeftBehindWal {
    private static final String CODE = "wal_left_behind";
    private static final String FOLDER_PREFIX = "left-behind-";
    private static final String NOTE = "note.json";

    /**
     * @param timeline the one that was left
     * @param what the commits, in words
     */
    private record Note(int timeline, Lsn fork, Lsn end, String what, Severity severity) {}

    private LeftBehindWal() {}

    /**
     * Call this before the tails are set aside or deleted; it changes none of them. Safe to repeat after a crash.
     *
     * @param received the chain as it was on the timeline that is left
     * @param fork where the new timeline leaves it
     * @return what {@code status} shows from now on; empty, with nothing written, if no commit lies beyond the fork
     */
    public static Optional<Problem> keep(Archive archive, Received received, Lsn fork, Severity severity)
            throws IOException {
        int timeline = received.history().timeline();
        Path folder = folderOf(archive, timeline, fork);
        if (Files.exists(folder.resolve(NOTE))) {
            // A killed attempt's note must be safe before the tails go.
            Durable.syncDirectory(folder);
            return problemIn(folder, archive);
        }
        if (!received.end().isAfter(fork)) {
            return Optional.empty();
        }
        Path list = archive.temporaryFile(CommitList.FILE);
        try {
            CommitList found = CommitList.write(list, archive.facts(), fork, number -> received.open(archive, number));
            if (found.commits() + found.prepared() == 0 && found.readable()) {
                return Optional.empty();
            }
            Durable.createDirectories(folder);
            Durable.syncFile(Files.move(list, folder.resolve(CommitList.FILE), StandardCopyOption.ATOMIC_MOVE));
            copyTails(archive, received, folder);
            String what = (found.readable() ? "" : "damaged WAL and at least ") + found.describe();
            JsonFile.write(folder.resolve(NOTE), new Note(timeline, fork, found.end(), what, severity));
        } finally {
            Files.deleteIfExists(list);
        }
        return problemIn(folder, archive);
    }

    /**
     * Like {@link #keep}, for WAL that the operator gave up on purpose. It is not read, and raises no problem.
     *
     * @return how to get it back
     */
    public static String keepQuietly(Archive archive, Received received, Lsn fork) throws IOException {
        int timeline = received.history().timeline();
        Path folder = folderOf(archive, timeline, fork);
        if (!received.tails().isEmpty()) {
            Durable.createDirectories(folder);
            copyTails(archive, received, folder);
        }
        return wayBack(new Note(timeline, fork, received.end(), "", Severity.NOTICE), folder, archive);
    }

    private static Path folderOf(Archive archive, int timeline, Lsn fork) throws IOException {
        return archive.aside().placeNamed("%s%d-%X".formatted(FOLDER_PREFIX, timeline, fork.value()));
    }

    /** One for each note that has not been deleted. It needs no agent. */
    public static List<Problem> problems(Archive archive) throws IOException {
        List<Problem> problems = new ArrayList<>();
        for (Path folder : archive.aside().placesStartingWith(FOLDER_PREFIX)) {
            problemIn(folder, archive).ifPresent(problems::add);
        }
        return problems;
    }

    private static void copyTails(Archive archive, Received received, Path folder) throws IOException {
        for (long number : received.tails().keySet()) {
            Segment segment =
                    received.history().segmentFor(number, archive.facts().segmentSize());
            TailFile tail = new TailFile(archive, segment);
            int length = tail.inspect().length();
            if (length > 0) {
                Path copy = folder.resolve(new WalName.Partial(segment).text());
                try (InputStream content = tail.open(length)) {
                    Files.copy(content, copy, StandardCopyOption.REPLACE_EXISTING);
                }
                Durable.syncFile(copy);
            }
        }
        Durable.syncDirectory(folder);
    }

    private static Optional<Problem> problemIn(Path folder, Archive archive) throws IOException {
        String dismiss = "to dismiss this, run `rm " + ShellCommand.word(folder.resolve(NOTE)) + "`";
        Optional<Note> found;
        try {
            found = JsonFile.read(folder.resolve(NOTE), Note.class);
        } catch (Failure damaged) {
            return Optional.of(Problem.warning(
                    CODE, "commits were left behind; " + folder.resolve(CommitList.FILE) + " lists them", dismiss));
        }
        if (found.isEmpty()) {
            return Optional.empty();
        }
        Note note = found.get();
        return Optional.of(new Problem(
                CODE,
                note.severity,
                "this node received WAL of timeline %d beyond %s, which the next timeline left behind: %s; %s lists them"
                        .formatted(note.timeline, note.fork, note.what, folder.resolve(CommitList.FILE)),
                wayBack(note, folder, archive) + "; " + dismiss));
    }

    private static String wayBack(Note note, Path folder, Archive archive) throws IOException {
        if (!hasBackupFor(note, archive)) {
            return "no base backup here leads to that WAL any more, so only pg_waldump can read what is left of it in "
                    + folder;
        }
        boolean hasTails = Files.isDirectory(folder)
                && Directories.entries(folder).stream()
                        .anyMatch(file -> file.getFileName().toString().endsWith(".partial"));
        return "to get a copy of the database with those commits, run `walferry restore --to NEW_DIRECTORY --timeline "
                + note.timeline + (hasTails ? " --wal-from " + ShellCommand.word(folder) : "")
                + "` here, before retention removes the base backups of that time";
    }

    private static boolean hasBackupFor(Note note, Archive archive) throws IOException {
        try {
            TimelineHistory left = archive.history(note.timeline);
            return new BackupStore(archive)
                    .all().stream()
                            .anyMatch(backup -> Lineage.leadsTo(backup, left)
                                    && !backup.stop().isAfter(note.end));
        } catch (DamagedFileException | NoSuchFileException noHistory) {
            return false;
        }
    }
}
