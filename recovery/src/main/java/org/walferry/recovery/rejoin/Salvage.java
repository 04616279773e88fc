package org.walferry.recovery.rejoin;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import org.walferry.core.Progress;
import org.walferry.core.archive.Archive;
import org.walferry.core.backup.DifferingFiles;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.TimelineHistory;

/** Finds the WAL that only this node has, saves it, and clears the archive of what differs from the primary's. */
final class Salvage {
    private final Archive archive;
    private final Primary primary;
    private final Consumer<String> say;
    private final Progress progress;
    private final List<Parting> examined = new ArrayList<>();

    Salvage(Archive archive, Primary primary, Consumer<String> say, Progress progress) {
        this.archive = archive;
        this.primary = primary;
        this.say = say;
        this.progress = progress;
    }

    Parting examine(OwnWal wal, TimelineHistory own) throws IOException, InterruptedException {
        Parting parting = new ContentCheck(archive.facts(), primary.lineage().history(), primary.wal(), progress)
                .examine(wal, own);
        examined.add(parting);
        return parting;
    }

    /** A standby's archive may be on a later timeline than its server. Empty if it has nothing else to examine. */
    Optional<Parting> examineArchive() throws IOException, InterruptedException {
        OwnWal wal = OwnWal.archived(archive);
        Optional<TimelineHistory> own = wal.archivedHistory()
                .filter(history ->
                        examined.stream().noneMatch(known -> known.history().contains(history.timeline())));
        return own.isEmpty() ? Optional.empty() : Optional.of(examine(wal, own.get()));
    }

    /** Whether any of the examined WAL is not what its names and positions mean on the primary. */
    boolean differs() {
        return examined.stream().anyMatch(parting -> parting.difference().isPresent());
    }

    /** Saves what lies beyond the parting in this folder, and says what it is. True if there was nothing. */
    boolean save(OwnWal wal, Parting parting, Path folder) throws IOException {
        Optional<Lsn> from = parting.at();
        if (from.isEmpty()) {
            return true;
        }
        String name = primary.member().name();
        boolean differs = parting.difference().isPresent();
        if (differs) {
            say.accept("This node's WAL differs from " + name + "'s from " + from.get() + " on, where no history file"
                    + " shows a fork: a host came back from a snapshot, or two promotions chose one timeline.");
        }
        wal.closeHoles(from.get(), parting.history());
        LeftBehind left = wal.saveAfter(from.get(), parting.history(), folder, progress);
        left.describe(differs ? "Following " + name + " has" : "The failover").forEach(say);
        return left.isNothing();
    }

    void saveArchive(Path folder) throws IOException, InterruptedException {
        Optional<Parting> parting = examineArchive();
        if (parting.isPresent()) {
            save(OwnWal.archived(archive), parting.get(), folder);
        }
    }

    void setAsideWhatDiffers() throws IOException {
        for (Parting parting : examined) {
            if (parting.difference().isPresent()) {
                DifferingFiles.setAsideFrom(
                        archive,
                        parting.difference().get(),
                        parting.history(),
                        primary.lineage().history(),
                        "differing");
            }
        }
    }
}
