package org.walferry.recovery.rejoin;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.sql.SQLException;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.Optional;
import java.util.function.Consumer;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.protocol.RoleState.Rejoining;
import org.walferry.cluster.store.RoleChange;
import org.walferry.cluster.store.Roles;
import org.walferry.core.Failure;
import org.walferry.core.Progress;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.archive.TailFile;
import org.walferry.core.compression.DamagedFileException;
import org.walferry.core.disk.Durable;
import org.walferry.core.home.Home;
import org.walferry.core.link.Peers;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.recovery.layout.DataDirectory;
import org.walferry.recovery.layout.OwnFiles;
import org.walferry.recovery.layout.RecoverySettings;
import org.walferry.recovery.layout.ReplicationSlots;
import org.walferry.recovery.layout.Trees;
import org.walferry.recovery.replay.Received;

/** The steps of a rejoin, in their order. It leaves a stopped server or an empty directory; the agent does the rest. */
public final class Rejoin {
    private static final DateTimeFormatter STAMP =
            DateTimeFormatter.ofPattern("uuuuMMdd'T'HHmmss.SSS'Z'").withZone(ZoneOffset.UTC);

    private final Home home;
    private final Roles roles;
    private final Peers peers;
    private final Archive archive;
    private final Consumer<String> say;
    private final Progress progress;

    public Rejoin(Home home, Roles roles, Peers peers, Consumer<String> say, Progress progress) throws IOException {
        this.home = home;
        this.roles = roles;
        this.peers = peers;
        this.archive = home.archive();
        this.say = say;
        this.progress = progress;
    }

    /** False if the node is a standby that needs nothing. */
    public boolean run(boolean reseed) throws IOException, InterruptedException {
        Primary primary = Primary.find(roles, peers, archive);
        roles.report(new Event.RejoinOrdered());
        Optional<PgServer> server = home.server();
        // Read first, so that another cluster's server is refused before it is stopped.
        Optional<ControlFile> control =
                server.isEmpty() ? Optional.empty() : controlFile(server.get().pgdata());
        if (!reseed && roles.state().hosting() == MemberState.Hosting.STANDBY_AGENT && follows(control, primary)) {
            return false;
        }
        RoleChange.requireCurrentAgent(home);
        if (server.filter(PgServer::isRunning).isPresent()) {
            // Before the pause, because a shutdown waits for the hooks, and they for the agent.
            say.accept("Stopping PostgreSQL.");
            server.get().stop();
        }
        try (Closeable paused = RoleChange.pauseAgent(home, roles)) {
            roles.report(new Event.RejoinOrdered());
            if (server.isPresent()) {
                requireIdle(server.get());
            }
            carryOut(primary, server, reseed, "before-rejoin-" + STAMP.format(Instant.now()));
        }
        return true;
    }

    /** Whether this standby can go on by itself, as it can unless it has replayed past the fork or its WAL differs. */
    private boolean follows(Optional<ControlFile> control, Primary primary) throws IOException, InterruptedException {
        try {
            Received.read(archive);
        } catch (Failure | DamagedFileException | NoSuchFileException chainIsUnreadable) {
            return false;
        }
        Salvage salvage = new Salvage(archive, primary, say, progress);
        salvage.examineArchive();
        if (salvage.differs() || !primary.lineage().namesakesIn(archive).isEmpty()) {
            return false;
        }
        if (control.isEmpty()
                || ChainMark.read(archive).filter(ChainMark::seeded).isEmpty()) {
            return true;
        }
        return control.get().canFollow(primary.lineage().history())
                && home.server().orElseThrow().hasStandbySignal();
    }

    private static void requireIdle(PgServer server) throws IOException {
        server.stop();
        if (Rewind.isUnderWayIn(server.pgdata())) {
            throw new Failure("pg_rewind is still running on " + server.pgdata(), "wait until it ends, then try again");
        }
    }

    /**
     * With the agent paused and the server stopped. All WAL is saved before the journal is written, and nothing is moved
     * before that.
     *
     * @param label for the names of what is set aside, unless an earlier rejoin is being finished
     */
    void carryOut(Primary primary, Optional<PgServer> server, boolean reseed, String label)
            throws IOException, InterruptedException {
        Salvage salvage = new Salvage(archive, primary, say, progress);
        Rejoining journal;
        boolean keepsData = false;
        if (roles.state().role() instanceof Rejoining earlier) {
            journal = earlier;
            say.accept("An earlier rejoin was cut short, so the data directory cannot be trusted.");
            // Its last move may not be durable yet, and no later step would see that file.
            archive.syncSettingAside();
            if (server.isPresent() && Files.isDirectory(server.get().pgdata())) {
                Durable.syncDirectory(server.get().pgdata());
            }
            // The primary may be another one by now, and lack WAL that the earlier one had.
            salvage.saveArchive(archive.aside().freePlace("wal", label));
        } else {
            journal = new Rejoining(label);
            keepsData = salvage(salvage, server, primary, journal, reseed);
        }
        if (!keepsData && server.isPresent()) {
            OwnFiles.keep(home, server.get().pgdata());
        }
        if (!keepsData || !primary.lineage().namesakesIn(archive).isEmpty()) {
            roles.report(new Event.RejoinBegan(journal.label()));
        }
        salvage.setAsideWhatDiffers();
        if (!keepsData && server.isPresent()) {
            empty(server.get().pgdata(), journal);
        }
        becomeStandby(primary, journal, keepsData);
    }

    private void empty(Path pgdata, Rejoining journal) throws IOException {
        if (Files.exists(pgdata.resolve("global"))) {
            OwnFiles.restore(home, pgdata);
        }
        if (!Trees.entries(pgdata).isEmpty()) {
            Path place = OldDirectory.placeFor(pgdata, journal.label(), archive.aside()::placeNamed);
            OldDirectory.requireRoom(pgdata, place, home.settings().minFreeSpace());
            OldDirectory.setAside(
                    pgdata, place, journal.label(), archive.facts().major());
            say.accept("Set the old data directory aside as " + place + "; delete it once you need nothing from it.");
        }
    }

    /** Saves the WAL that only this node has. True if the data directory has then been made fit to follow the primary. */
    private boolean salvage(
            Salvage salvage, Optional<PgServer> server, Primary primary, Rejoining journal, boolean reseed)
            throws IOException, InterruptedException {
        Optional<ControlFile> control =
                server.isEmpty() ? Optional.empty() : controlFile(server.get().pgdata());
        if (control.isEmpty()) {
            salvage.saveArchive(asideFolder(journal).resolve("wal"));
            return false;
        }
        OwnWal wal = new OwnWal(archive, server.orElseThrow().pgdata());
        Parting parting = salvage.examine(wal, wal.history(control.get().newestTimeline()));
        boolean nothingLeft = salvage.save(wal, parting, asideFolder(journal).resolve("wal"));
        salvage.saveArchive(asideFolder(journal).resolve("wal-not-replayed"));
        if (reseed
                || salvage.differs()
                || DataDirectory.isUnfinished(server.get().pgdata())) {
            return false;
        }
        boolean wasStandby = roles.state().hosting() == MemberState.Hosting.STANDBY_AGENT
                && server.get().hasStandbySignal();
        Way way = Way.choose(control.get(), parting, primary.lineage().history(), nothingLeft, wasStandby);
        if (way instanceof Way.Reseed why) {
            say.accept("No rewind is possible: " + why.reason() + ".");
            return false;
        } else if (way instanceof Way.RewindTo to) {
            if (!rewind(server.get(), primary, journal, wal, parting.history(), to.fork())) {
                return false;
            }
        } else {
            say.accept("The data directory needs no rewind.");
            ReplicationSlots.setAside(
                    server.get().pgdata(), asideFolder(journal).resolve("pg_replslot"), say);
        }
        wal.forgetReadyFiles();
        wal.removeUnwrittenFiles(control.get().redo());
        return true;
    }

    private boolean rewind(
            PgServer server, Primary primary, Rejoining journal, OwnWal wal, TimelineHistory own, Lsn fork)
            throws IOException {
        try {
            Rewind rewind = new Rewind(home, server, peers, primary);
            say.accept("Rewinding the data directory with pg_rewind.");
            rewind.finishCrashRecovery(wal, own, fork, () -> begin(journal, server.pgdata()));
            begin(journal, server.pgdata());
            rewind.run(own);
        } catch (Failure | SQLException e) {
            Failure why = Failure.of(e);
            say.accept("No rewind is possible: " + why.what() + ". (For the next time: " + why.fix() + ".)");
            return false;
        }
        OwnFiles.putBack(home);
        return true;
    }

    private void begin(Rejoining journal, Path pgdata) throws IOException {
        OwnFiles.keep(home, pgdata);
        roles.report(new Event.RejoinBegan(journal.label()));
    }

    private void becomeStandby(Primary primary, Rejoining journal, boolean keepsData) throws IOException {
        OwnWal.setAsideBeyondHole(archive, primary.lineage().history())
                .forEach((segment, place) ->
                        say.accept("Set " + segment + " aside as " + place + ", since it lay beyond a hole."));
        primary.lineage().displaceNamesakes(archive);
        TailFile.setAllAside(archive, journal.label());
        if (Files.exists(home.settings().triggerFile())) {
            Durable.delete(home.settings().triggerFile());
            say.accept("Removed the old trigger " + home.settings().triggerFile() + ".");
        }
        if (keepsData) {
            PgServer server = home.server().orElseThrow();
            RecoverySettings.prepareStandby(server, home);
            Lsn start = DataDirectory.inspect(server.pgdata(), archive.facts()) instanceof DataDirectory.Adoptable copy
                    ? copy.start()
                    : ControlFile.read(server.pgdata()).redo();
            long first = archive.facts().segmentSize().numberOf(start);
            new ChainMark(primary.lineage().history().timeline(), first, first, true).write(archive);
        } else {
            ChainMark.clear(archive);
        }
        roles.report(new Event.Rejoined());
    }

    /** Empty if the directory is gone or damaged, which a new seed repairs. Another cluster's is refused. */
    private Optional<ControlFile> controlFile(Path pgdata) throws IOException {
        ControlFile control;
        try {
            control = ControlFile.read(pgdata);
        } catch (Failure unreadable) {
            return Optional.empty();
        }
        if (!control.facts().equals(archive.facts())) {
            throw new Failure(
                    pgdata + " now holds another cluster, with system identifier "
                            + control.facts().identifierText(),
                    "move it away, then try again");
        }
        return Optional.of(control);
    }

    private Path asideFolder(Rejoining journal) {
        return archive.aside().placeNamed(journal.label());
    }
}
