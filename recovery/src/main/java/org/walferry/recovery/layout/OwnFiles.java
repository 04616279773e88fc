package org.walferry.recovery.layout;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.walferry.core.disk.Durable;
import org.walferry.core.home.Home;
import org.walferry.core.postgres.AutoConf;
import org.walferry.core.postgres.PgServer;

/**
 * What a data directory holds for its own host: configuration, keys, logs, start options and the link to its WAL disk.
 * A rewind and a seed both bring the primary's instead, so these wait in the home meanwhile.
 */
public final class OwnFiles {
    private static final String KEPT = "rejoin-kept";
    private static final String WAL = "pg_wal";
    private static final Pattern POSTGRES_OWN = Pattern.compile("base|global|PG_VERSION|postmaster\\.pid|promote"
            + "|(backup_label|tablespace_map)(\\.old)?|backup_manifest|(standby|recovery)\\.signal|walferry\\..*"
            + "|pg_(commit_ts|dynshmem|logical|multixact|notify|replslot|serial|snapshots|stat|stat_tmp|subtrans"
            + "|tblspc|twophase|wal|xact)");

    private OwnFiles() {}

    /**
     * Copies kept by an earlier attempt stay: the directory may hold the primary's files by now. The remains of a restore
     * have only a backup's files, with settings that keep clients out.
     */
    public static void keep(Home home, Path pgdata) throws IOException {
        if (isKept(home) || DataDirectory.isUnfinished(pgdata) || !Files.exists(pgdata.resolve(AutoConf.FILE))) {
            return;
        }
        List<Path> own = new ArrayList<>(in(pgdata));
        if (Files.isSymbolicLink(pgdata.resolve(WAL))) {
            own.add(pgdata.resolve(WAL));
        }
        Trees.copy(own, home.dir().resolve(KEPT + ".new"));
        Durable.move(home.dir().resolve(KEPT + ".new"), home.dir().resolve(KEPT));
    }

    /** Replaces the primary's files in a freshly rewound or seeded directory. Does nothing if none were kept. */
    public static void putBack(Home home) throws IOException {
        Optional<PgServer> server = home.server();
        if (server.isPresent()) {
            putBack(home, server.get().pgdata());
        }
    }

    static void putBack(Home home, Path pgdata) throws IOException {
        Path kept = home.dir().resolve(KEPT);
        if (!isKept(home)) {
            Durable.deleteTree(home.dir().resolve(KEPT + ".new"));
            return;
        }
        restore(home, pgdata);
        Path wal = pgdata.resolve(WAL);
        if (Files.isSymbolicLink(kept.resolve(WAL)) && !Files.isSymbolicLink(wal)) {
            Path target = Files.readSymbolicLink(kept.resolve(WAL));
            for (Path entry : Trees.entries(wal)) {
                Trees.moveInto(entry, pgdata.resolve(target));
            }
            // A killed attempt may have moved the last entry without a sync.
            Durable.syncDirectory(pgdata.resolve(target));
            Durable.deleteTree(wal);
            Files.createSymbolicLink(wal, target);
            Durable.syncDirectory(pgdata);
        }
        // In one step, since a half-deleted set would be put back as if it were whole.
        Durable.deleteTree(home.dir().resolve(KEPT + ".new"));
        Durable.move(kept, home.dir().resolve(KEPT + ".new"));
        Durable.deleteTree(home.dir().resolve(KEPT + ".new"));
    }

    /** Copies the kept files into the directory, and goes on keeping them. */
    public static void restore(Home home, Path pgdata) throws IOException {
        clear(home, pgdata);
        Trees.copyInto(in(home.dir().resolve(KEPT)), pgdata);
        PrivateKeys.protect(pgdata);
    }

    /** Takes this host's files out of the directory, provided that they are kept. */
    public static void clear(Home home, Path pgdata) throws IOException {
        if (Files.exists(home.dir().resolve(KEPT))) {
            for (Path entry : in(pgdata)) {
                Durable.deleteTree(entry);
            }
        }
    }

    /** The answer is acted on, and a killed attempt may have changed it without a sync. */
    private static boolean isKept(Home home) throws IOException {
        Durable.syncDirectory(home.dir());
        return Files.exists(home.dir().resolve(KEPT));
    }

    static List<Path> in(Path directory) throws IOException {
        List<Path> own = new ArrayList<>();
        for (Path entry : Trees.entries(directory)) {
            if (!isPostgresOwn(entry) && !holdsData(entry)) {
                own.add(entry);
            }
        }
        return own;
    }

    static boolean isPostgresOwn(Path entry) {
        return POSTGRES_OWN.matcher(entry.getFileName().toString()).matches();
    }

    /** A tablespace inside the data directory, or an extension's folder, must be the primary's. */
    private static boolean holdsData(Path entry) throws IOException {
        String name = entry.getFileName().toString();
        if (!Files.isDirectory(entry, LinkOption.NOFOLLOW_LINKS)) {
            return false;
        }
        try (Stream<Path> below = Files.walk(entry)) {
            return (name.startsWith("pg_") && !name.equals("pg_log"))
                    || below.anyMatch(path -> path.getFileName().toString().matches("PG_[0-9]+_[0-9]+"));
        }
    }
}
