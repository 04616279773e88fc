package org.walferry.recovery.layout;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;
import org.walferry.core.Failure;
import org.walferry.core.Progress;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.backup.BackupReader;
import org.walferry.core.backup.BackupStore;
import org.walferry.core.backup.StoredBackup;
import org.walferry.core.disk.Durable;
import org.walferry.core.postgres.ShellCommand;
import org.walferry.core.wal.ClusterFacts;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalName;

/** Tells what a directory holds, and turns a backup into a data directory. */
public final class DataDirectory {
    private static final String MARKER = "walferry.unfinished";

    /** What was found where a data directory is to be. */
    public sealed interface Contents {}

    /** Nothing, or only a mount point's lost+found. */
    public record Empty() implements Contents {}

    /** Our own work, cut short. */
    public record Unfinished() implements Contents {}

    /** A stopped and consistent copy of this cluster, which needs the WAL from {@code start} on. */
    public record Adoptable(int timeline, Lsn start) implements Contents {}

    /** Something that must be left untouched. */
    public record Foreign(String why) implements Contents {}

    private DataDirectory() {}

    public static Contents inspect(Path pgdata, ClusterFacts cluster) throws IOException {
        if (!Files.exists(pgdata)) {
            return new Empty();
        }
        if (!Files.isDirectory(pgdata)) {
            return new Foreign("it is not a directory");
        }
        if (Trees.entries(pgdata).isEmpty()) {
            return new Empty();
        }
        if (Files.exists(pgdata.resolve(MARKER))) {
            return new Unfinished();
        }
        if (!Files.exists(pgdata.resolve("global/pg_control"))) {
            return new Foreign("it holds files, and is not a PostgreSQL data directory");
        }
        try {
            return inspectCopy(pgdata, ControlFile.read(pgdata), cluster);
        } catch (Failure unreadable) {
            return new Foreign(unreadable.what());
        }
    }

    /**
     * Lays out a copy that may still be wiped, until {@link #markFinished} is called. Returns the source's values of the
     * settings that had to be changed to suit this host.
     */
    public static Map<String, String> unpackUnfinished(
            BackupStore store, BackupInfo backup, Destination destination, Progress progress) throws IOException {
        return unpackUnfinished(store.facts(), new StoredBackup(store, backup), destination, progress);
    }

    public static Map<String, String> unpackUnfinished(
            ClusterFacts cluster, BackupReader backup, Destination destination, Progress progress) throws IOException {
        Path pgdata = destination.pgdata();
        int major = cluster.major();
        PartUnpacker unpacker = new PartUnpacker(new TablespacePlaces(destination), backup, major, progress);
        requireFree(pgdata, cluster);
        wipeUnfinished(pgdata, major);
        if (backup instanceof StoredBackup) {
            // A refusal should come before the copying, where it can.
            unpacker.learnTablespaces();
        }
        Durable.createDirectories(pgdata);
        // Not by way of a temporary file, which a kill would leave behind as a stranger's.
        Files.writeString(pgdata.resolve(MARKER), "Walferry has not finished this directory.\n", UTF_8);
        Durable.syncDirectory(pgdata);
        try {
            unpacker.unpackAll();
            Map<String, String> replaced = HostFit.repair(pgdata, backup.info().source());
            PrivateKeys.protect(pgdata);
            sync(pgdata, major);
            Durable.move(pgdata.resolve(PartUnpacker.HELD_CONTROL_FILE), pgdata.resolve("global/pg_control"));
            progress.report("unpacking the backup", backup.rawBytes(), backup.rawBytes());
            return replaced;
        } catch (IOException | RuntimeException e) {
            try {
                wipeUnfinished(pgdata, major);
            } catch (IOException alsoFailed) {
                e.addSuppressed(alsoFailed);
            }
            throw e;
        }
    }

    public static void markFinished(Path pgdata) throws IOException {
        Durable.delete(pgdata.resolve(MARKER));
    }

    /** Where a copy that was just promoted left its parent's timeline, which is where its replay ended. */
    public static Lsn forkOf(Path pgdata) throws IOException {
        int timeline = ControlFile.read(pgdata).newestTimeline();
        Path file = pgdata.resolve("pg_wal").resolve(new WalName.History(timeline).text());
        return TimelineHistory.parse(timeline, Files.readString(file, ISO_8859_1))
                .origin()
                .orElseThrow()
                .at();
    }

    /** Refuses a directory that holds anything but our own unfinished work. */
    public static void requireFree(Path pgdata, ClusterFacts cluster) throws IOException {
        Contents contents = inspect(pgdata, cluster);
        if (!(contents instanceof Empty || contents instanceof Unfinished)) {
            throw new Failure(
                    pgdata + " is not an empty directory, so it was left untouched",
                    "choose a new or empty directory, or move this one away");
        }
    }

    /** The remains of a killed restore may have left recovery, and must not pass for a promotion. */
    public static void requireFinished(Path pgdata) {
        if (isUnfinished(pgdata)) {
            throw new Failure(
                    pgdata + " holds the remains of a restore that did not finish",
                    "if the cluster has another primary, run `walferry rejoin --reseed`; otherwise run that restore again");
        }
    }

    public static boolean isUnfinished(Path pgdata) {
        return Files.exists(pgdata.resolve(MARKER));
    }

    /** Empties a directory that is marked as unfinished, with its tablespaces; else does nothing. */
    public static void wipeUnfinished(Path pgdata, int major) throws IOException {
        Path marker = pgdata.resolve(MARKER);
        if (!Files.exists(marker)) {
            return;
        }
        if (OtherServers.runsIn(pgdata)) {
            throw new Failure(
                    "a server is running in the unfinished directory " + pgdata,
                    "stop it with `kill -INT $(head -1 " + ShellCommand.word(pgdata.resolve("postmaster.pid")) + ")`");
        }
        Durable.delete(pgdata.resolve("global/pg_control"));
        for (Path link : TablespacePlaces.links(pgdata)) {
            for (Path folder : TablespacePlaces.versionFolders(link, "PG_" + major + "_")) {
                Durable.deleteTree(folder);
            }
            Durable.deleteTree(link);
        }
        for (Path entry : Trees.entries(pgdata)) {
            if (!entry.equals(marker)) {
                Durable.deleteTree(entry);
            }
        }
        Durable.delete(marker);
    }

    private static Contents inspectCopy(Path pgdata, ControlFile control, ClusterFacts cluster) throws IOException {
        if (!control.facts().equals(cluster)) {
            return new Foreign(
                    "it holds another cluster, with system identifier %s on PostgreSQL %d rather than %s on %d"
                            .formatted(
                                    Long.toUnsignedString(control.facts().systemIdentifier()),
                                    control.facts().major(),
                                    Long.toUnsignedString(cluster.systemIdentifier()),
                                    cluster.major()));
        }
        if (OtherServers.runsIn(pgdata)) {
            return new Foreign("a server is running in it");
        }
        Optional<String> shared = OtherServers.sharingWith(pgdata);
        if (shared.isPresent()) {
            return new Foreign(shared.get());
        }
        return CopyProof.judge(pgdata, control);
    }

    private static void sync(Path pgdata, int major) throws IOException {
        // Entry by entry, since a mount point's lost+found cannot be read.
        for (Path entry : Trees.entries(pgdata)) {
            TreeSync.sync(entry);
        }
        for (Path link : TablespacePlaces.links(pgdata)) {
            for (Path folder : TablespacePlaces.versionFolders(link, "PG_" + major + "_")) {
                TreeSync.sync(folder);
            }
        }
        Durable.syncDirectory(pgdata);
    }
}
