package org.walferry.recovery.layout;

import java.io.IOException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.walferry.core.home.Home;
import org.walferry.core.postgres.AutoConf;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.StandbyNames;
import org.walferry.core.wal.WalName;

/**
 * The settings under which a replaced primary's server runs in recovery: it answers queries, follows nobody, and keeps
 * all of its WAL. They are in {@code postgresql.auto.conf} until the server is a standby, or the primary again.
 */
public final class ReadOnlySettings {
    private static final String KEEP = "wal_keep_size";
    private static final String TIMELINE = "recovery_target_timeline";

    /** What the file said of {@link #KEEP} before; empty if nothing. PostgreSQL accepts any name with a dot. */
    private static final String FORMER_KEEP = "walferry.former_wal_keep_size";

    private final String restoreCommand;

    private ReadOnlySettings(String restoreCommand) {
        this.restoreCommand = restoreCommand;
    }

    public static ReadOnlySettings followingNobody() {
        return new ReadOnlySettings("");
    }

    /**
     * For a server on timeline {@code own} whose promotion is to choose one above {@code taken}. PostgreSQL takes the
     * first number with no history file. It only asks whether one exists, and deletes what it was given.
     */
    public static ReadOnlySettings openingAbove(int own, int taken) {
        String names = IntStream.rangeClosed(own + 1, taken)
                .mapToObj(timeline -> new WalName.History(timeline).text())
                .collect(Collectors.joining("|"));
        return new ReadOnlySettings(names.isEmpty() ? "" : "case %f in " + names + ") : >\"%p\";; *) exit 1;; esac");
    }

    public boolean areWrittenIn(Path pgdata) throws IOException {
        return AutoConf.read(pgdata).entrySet().containsAll(own().entrySet());
    }

    /** The server must be down, so that it never runs on other settings than those that are written. */
    public void write(PgServer server, Home home) throws IOException {
        Map<String, String> before = AutoConf.read(server.pgdata());
        Map<String, String> settings = RecoverySettings.forReplay(server, home.dir());
        settings.remove("port");
        settings.putAll(own());
        settings.put(FORMER_KEEP, before.getOrDefault(FORMER_KEEP, before.getOrDefault(KEEP, "")));
        // With `always` the archiver would run, and log a refusal every minute.
        settings.put("archive_mode", "on");
        // After a failback there is no standby to wait for, and on_promote_command may want to commit.
        if (StandbyNames.isOnlyTheAgent(before.getOrDefault(StandbyNames.SETTING, ""))) {
            settings.put(StandbyNames.SETTING, "");
        }
        RecoveryLeftovers.omitNeedless(server, settings);
        AutoConf.update(server.pgdata(), settings, Set.of());
    }

    /** For a server that is the primary again. The caller has it reload. False if they were not there. */
    public static boolean remove(Path pgdata) throws IOException {
        if (!AutoConf.read(pgdata).containsKey(FORMER_KEEP)) {
            return false;
        }
        RecoveryLeftovers.remove(pgdata, Set.of());
        AutoConf.update(pgdata, Map.of(TIMELINE, "latest"), Set.of());
        releaseWal(pgdata);
        return true;
    }

    /** A standby's own settings override all the rest. */
    static void releaseWal(Path pgdata) throws IOException {
        String former = AutoConf.read(pgdata).get(FORMER_KEEP);
        if (former != null) {
            AutoConf.update(pgdata, former.isEmpty() ? Map.of() : Map.of(KEEP, former), Set.of(KEEP, FORMER_KEEP));
        }
    }

    private Map<String, String> own() {
        Map<String, String> settings = new HashMap<>();
        settings.put("restore_command", restoreCommand);
        settings.put("primary_conninfo", "");
        // With `latest` it would go over to a successor's timeline, or to one of the empty history files.
        settings.put(TIMELINE, "current");
        // Since version 15 each look for more WAL is a line in the log.
        settings.put("wal_retrieve_retry_interval", "1d");
        // A restartpoint removes segments whether or not they were archived.
        settings.put(KEEP, Integer.toString(Integer.MAX_VALUE));
        return settings;
    }
}
