package org.walferry.recovery.rejoin;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.walferry.core.Failure;
import org.walferry.core.archive.Archive;
import org.walferry.core.disk.Durable;
import org.walferry.core.disk.Space;
import org.walferry.core.home.Home;
import org.walferry.core.link.Peers;
import org.walferry.core.postgres.Conninfo;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.SessionSettings;
import org.walferry.core.postgres.ShellCommand;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalDirectory;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.recovery.layout.OwnFiles;

/** Winds a stopped server back to the primary's timeline with pg_rewind. Each {@link Failure} says why it cannot be. */
final class Rewind {
    private static final Duration LIMIT = Duration.ofDays(7);
    private static final Pattern MISSING_SEGMENT = Pattern.compile("could not open file \".*/pg_wal/([0-9A-F]{24})\"");

    /** With these libpq could reach another server than the one that was checked, or change the session. */
    private static final List<String> MISLEADING_VARIABLES = List.of(
            "PGSERVICE", "PGHOSTADDR", "PGTARGETSESSIONATTRS", "PGCLIENTENCODING", "PGDATESTYLE", "PGTZ", "PGGEQO");

    interface Step {
        void take() throws IOException;
    }

    private final Home home;
    private final PgServer server;
    private final Peers peers;
    private final WalDirectory pgWal;
    private final RewindSource source;

    /** Checks all that can be checked without changing the data directory. */
    Rewind(Home home, PgServer server, Peers peers, Primary primary) throws IOException, SQLException {
        this.home = home;
        this.server = server;
        this.peers = peers;
        ControlFile control = ControlFile.read(server.pgdata());
        pgWal = WalDirectory.of(server.pgdata(), control.facts());
        if (!Files.isExecutable(program())) {
            throw new Failure(program() + " is not installed", "install it");
        }
        if (!control.checksums() && !control.walLogHints()) {
            throw new Failure("this server ran with neither data checksums nor wal_log_hints", "turn on wal_log_hints");
        }
        source = RewindSource.find(server, primary.member(), primary.server());
        source.prepare(home.roster());
    }

    /** Whether a pg_rewind that outlived its rejoin is still writing to this directory. */
    static boolean isUnderWayIn(Path pgdata) {
        return ProcessHandle.allProcesses()
                .anyMatch(process -> process.info()
                        .commandLine()
                        .filter(line -> line.contains("/pg_rewind --target-pgdata=" + pgdata + " "))
                        .isPresent());
    }

    /**
     * pg_rewind takes only a server that was shut down cleanly, and undoes only what its control file owns up to. So any
     * other, one stopped in recovery too, first replays all of its {@code pg_wal}.
     *
     * @param begin writes the journal, which is needed from the moment that the directory could start as a primary
     */
    void finishCrashRecovery(OwnWal wal, TimelineHistory own, Lsn fork, Step begin) throws IOException {
        ControlFile control = ControlFile.read(server.pgdata());
        if (control.state() == ControlFile.State.SHUT_DOWN) {
            return;
        }
        Lsn end = wal.endInWalDir(control.redo(), own);
        if (end.isBefore(fork) || end.isBefore(control.minRecoveryPoint())) {
            throw new Failure(
                    "the WAL in pg_wal breaks off at " + end, "remove nothing from pg_wal, and check its disk");
        }
        if (!server.hasStandbySignal()) {
            server.recoverFromCrash();
            return;
        }
        begin.take();
        // A single-user server refuses to be a standby.
        Durable.delete(PgServer.standbySignalIn(server.pgdata()));
        try {
            server.recoverFromCrash();
        } finally {
            PgServer.writeStandbySignal(server.pgdata());
        }
    }

    void run(TimelineHistory ownHistory) throws IOException, SQLException {
        // It would overwrite or delete them, and gives up half-way at one that is read-only.
        OwnFiles.clear(home, server.pgdata());
        ShellCommand.Result result = pgRewind();
        // It reads back to the last checkpoint before the fork, and only then writes. So it can be run again with the
        // segments that it missed, which needs no restore_command and no agent.
        for (long count = 2; !result.succeeded(); count *= 2) {
            Matcher missing = MISSING_SEGMENT.matcher(result.output());
            if (!missing.find() || !bringBack((Segment) WalName.parse(missing.group(1)), count, ownHistory)) {
                throw new Failure("pg_rewind failed (" + result.summary() + ")", "correct what it names");
            }
            result = pgRewind();
        }
        if (!Files.exists(server.pgdata().resolve("backup_label"))) {
            throw new Failure(
                    "pg_rewind cannot tell this node's timeline from the primary's", "promote one node at a time");
        }
        source.closeSegment();
    }

    /** Decompresses the missing segment and some on either side of it into {@code pg_wal}. False if it is not to be had. */
    private boolean bringBack(Segment missing, long around, TimelineHistory history) throws IOException {
        Archive archive = home.archive();
        SegmentSize size = archive.facts().segmentSize();
        if (Files.exists(pgWal.pathOf(missing)) || !(archive.has(missing) || peers.refetch(missing, archive))) {
            return false;
        }
        decompress(missing, archive);
        long number = size.numberOf(missing);
        for (long near = Math.max(1, number - around); near <= number + around; near++) {
            Segment segment = history.segmentFor(near, size);
            if (archive.has(segment) && !Files.exists(pgWal.pathOf(segment))) {
                decompress(segment, archive);
            }
        }
        return true;
    }

    private void decompress(Segment segment, Archive archive) throws IOException {
        Path temporary = pgWal.pathOf(segment).resolveSibling("walferry.unpacking");
        Space.require(temporary, home.settings().minFreeSpace());
        try {
            archive.decompress(segment, temporary);
            Durable.move(temporary, pgWal.pathOf(segment));
        } finally {
            Files.deleteIfExists(temporary);
        }
    }

    private ShellCommand.Result pgRewind() throws IOException {
        Map<String, String> values = new HashMap<>(source.conninfo().values());
        Map<String, String> env = new HashMap<>(Map.of("LC_ALL", "C", "PGCONNECT_TIMEOUT", "10"));
        source.conninfo().get("password").ifPresent(password -> env.put("PGPASSWORD", password));
        values.remove("password");
        env.put("PGOPTIONS", SessionSettings.forOwnSql(home.roster().facts().major()));
        List<String> command = new ArrayList<>(List.of("env"));
        MISLEADING_VARIABLES.forEach(name -> command.addAll(List.of("-u", name)));
        command.addAll(List.of(
                program().toString(),
                "--target-pgdata=" + server.pgdata(),
                "--source-server=" + new Conninfo(values).text(),
                "--no-ensure-shutdown"));
        return ShellCommand.exec(command, env, LIMIT);
    }

    private Path program() {
        return server.spec().binDir().resolve("pg_rewind");
    }
}
