package org.walferry.recovery.restore;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.walferry.cluster.protocol.RoleState;
import org.walferry.cluster.store.RoleChange;
import org.walferry.cluster.store.Roles;
import org.walferry.core.Failure;
import org.walferry.core.Progress;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.ArchivePin;
import org.walferry.core.backup.BackupStore;
import org.walferry.core.compression.DamagedFileException;
import org.walferry.core.control.AgentPause;
import org.walferry.core.disk.Durable;
import org.walferry.core.home.Home;
import org.walferry.core.postgres.AutoConf;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.ServerSpec;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.WalEvent.Commit;
import org.walferry.recovery.layout.DataDirectory;
import org.walferry.recovery.layout.Destination;
import org.walferry.recovery.layout.RisingLimits;
import org.walferry.recovery.layout.Seal;
import org.walferry.recovery.layout.TablespaceGuard;
import org.walferry.recovery.plan.Planner;
import org.walferry.recovery.plan.RecoveryGoal;
import org.walferry.recovery.plan.RestorePlan;
import org.walferry.recovery.replay.Received;
import org.walferry.recovery.restore.RestoreRequest.Action;

/** One restore: checked and planned when it is opened, carried out by {@link #run}. */
public final class Restore implements Closeable {
    /**
     * What came of it.
     *
     * @param timeline the copy's; a new one if it was promoted
     * @param notes what else the operator should know
     */
    public record Outcome(int port, int timeline, Optional<Commit> lastCommit, List<String> notes) {}

    private final Home home;
    private final RestoreRequest request;
    private final Archive archive;
    private final ArchivePin pin;
    private final RestorePlan plan;
    private final Path binDir;
    private final boolean inPlace;
    private final Optional<Lsn> receivedAtFirst;

    /** Refuses a request that cannot work. Changes nothing outside the home. */
    public Restore(Home home, RestoreRequest request, Progress progress) throws IOException, InterruptedException {
        this.home = home;
        this.request = request;
        archive = home.archive();
        Preflight.requireSoundPaths(home, request);
        binDir = Preflight.programs(home, request);
        inPlace = Preflight.isOwnDirectory(home, request.to());
        if (request.asPrimary()) {
            RoleChange.requireCurrentAgent(home);
            AsPrimary.requireNoWritablePrimary(home, Roles.open(home));
        }
        receivedAtFirst = receivedEnd();
        pin = ArchivePin.hold(archive);
        try {
            plan = Planner.plan(archive, request.goal(), progress);
        } catch (IOException | RuntimeException e) {
            pin.close();
            throw e;
        }
    }

    /** Finishes an {@code --as-primary} into this directory that was cut short. Empty if there is none; else its notes. */
    public static Optional<List<String>> finishInterrupted(Home home, Path to)
            throws IOException, InterruptedException {
        Optional<RoleState.Restoring> change = AsPrimary.interrupted(home, to);
        if (change.isEmpty()) {
            return Optional.empty();
        }
        Roles roles = Roles.open(home);
        try (Closeable paused = RoleChange.pauseAgent(home, roles)) {
            AsPrimary asPrimary =
                    new AsPrimary(home, roles, new PgServer(change.get().server()));
            asPrimary.requireUnrivalled(change.get().next().timeline());
            return Optional.of(asPrimary.carryOut(change.get()));
        }
    }

    public RestorePlan plan() {
        return plan;
    }

    /** Refuses what {@link #run} would refuse before it copies, and changes nothing. */
    public void dryRun() throws IOException {
        try (Closeable lock = Preflight.lockDirectory(home, request.to())) {
            // What a killed restore left holds room, a port and tablespaces until it is discarded.
            if (!isUnfinished()) {
                settleOnServer();
            }
        }
    }

    /** Returns once the action is done. A failure, or an interrupt, leaves the directory empty. */
    public Outcome run(Progress progress) throws IOException, InterruptedException {
        // An agent would take a copy in its own data directory for its server, and act on it.
        try (Closeable lock = Preflight.lockDirectory(home, request.to());
                Closeable paused = pauseAgentIf(inPlace)) {
            discardUnfinished();
            PgServer copy = settleOnServer();
            try {
                return restore(copy, progress);
            } catch (IOException | InterruptedException | RuntimeException e) {
                throw cleanUpAfter(e, copy);
            }
        }
    }

    @Override
    public void close() throws IOException {
        pin.close();
    }

    private PgServer settleOnServer() throws IOException {
        Preflight.requireRoom(home, request, plan.backup());
        destination().requireMappingsFree(plan.backup(), archive.facts().major());
        return new PgServer(
                new ServerSpec(request.to(), binDir, Preflight.port(home, request), Preflight.conninfo(home)));
    }

    private Destination destination() {
        return new Destination(request.to(), request.tablespaces(), !request.asPrimary());
    }

    private Outcome restore(PgServer copy, Progress progress) throws IOException, InterruptedException {
        Path pgdata = request.to();
        Destination destination = destination();
        DataDirectory.unpackUnfinished(new BackupStore(archive), plan.backup(), destination, progress);
        RisingLimits limits = new RisingLimits(copy, home.server());
        limits.raiseTo(plan.limits());
        byte[] unsealed = Files.readAllBytes(autoConf());
        Seal seal = Seal.of(copy);
        Map<String, String> sealed = new LinkedHashMap<>(seal.settings());
        sealed.put("port", Integer.toString(copy.spec().port()));
        if (request.asPrimary()) {
            sealed.putAll(AsPrimary.whileRecovering(copy));
        }

        TablespaceGuard guard = destination.guard(archive.facts());
        int newestTimeline = Math.max(archive.newestTimeline(), home.roster().timeline());
        try (WalFeed feed = new WalFeed(archive, plan, guard, pgdata, newestTimeline, progress)) {
            new Recovery(copy, limits, plan.stop(), request.action()).run(feed, sealed);
        }

        // They stay raised: prepared transactions and origins outlive the recovery, and the applications need what they
        // had.
        Map<String, String> raised = limits.raised();
        sealed.putAll(raised);

        int timeline =
                promotes() ? ControlFile.read(pgdata).timeline() : plan.stop().timeline();
        Lsn end = promotes() ? DataDirectory.forkOf(pgdata) : plan.stop().at();
        Optional<Commit> lastCommit = plan.lastCommitBefore(end);
        List<String> notes = new ArrayList<>(
                request.asPrimary()
                        ? makePrimary(copy, unsealed, raised, timeline, end)
                        : keepAsSideCopy(copy, unsealed, sealed, seal));
        raised.forEach((name, value) ->
                notes.add(name + " is raised to " + value + ", to hold all that the primary may have had."));
        notes.addAll(new CopyCommands(copy).after(request));
        return new Outcome(copy.spec().port(), timeline, lastCommit, notes);
    }

    private List<String> makePrimary(PgServer copy, byte[] unsealed, Map<String, String> raised, int timeline, Lsn fork)
            throws IOException, InterruptedException {
        copy.stop();
        Files.write(autoConf(), unsealed);
        AutoConf.update(request.to(), raised, Set.of());
        try (Closeable paused = pauseAgentIf(!inPlace)) {
            requireNoNewWal();
            Roles.migrate(home);
            AsPrimary asPrimary = new AsPrimary(home, Roles.open(home), copy);
            return asPrimary.carryOut(asPrimary.decide(plan, timeline, fork));
        }
    }

    /** The primary may have run again since the plan was made, and this node may have acknowledged its commits. */
    private void requireNoNewWal() throws IOException {
        if (receivedAtFirst.isPresent()
                && receivedEnd().filter(receivedAtFirst.get()::isBefore).isPresent()) {
            throw new Failure(
                    "more WAL arrived during the restore, and the copy lacks it",
                    "see to it that the primary stays down, then run the command again");
        }
    }

    /** Empty unless the copy is to be the primary, with all that this standby has received. */
    private Optional<Lsn> receivedEnd() throws IOException {
        RecoveryGoal goal = request.goal();
        if (!request.asPrimary() || goal.target() != null || goal.timeline() != RecoveryGoal.LATEST) {
            return Optional.empty();
        }
        try {
            return Received.read(archive).map(Received::end);
        } catch (Failure | DamagedFileException | NoSuchFileException chainIsUnreadable) {
            return Optional.empty();
        }
    }

    private List<String> keepAsSideCopy(PgServer copy, byte[] unsealed, Map<String, String> sealed, Seal seal)
            throws IOException {
        List<String> notes = new ArrayList<>();
        if (promotes()) {
            // The recovery's settings go, and the seal stays.
            Files.write(autoConf(), unsealed);
            AutoConf.update(request.to(), sealed, Set.of("restore_command"));
            Durable.syncFile(autoConf());
            try {
                copy.reload();
            } catch (Failure e) {
                notes.add("restart_after_crash stays off until the next reload: " + e.what());
            }
        } else {
            notes.add("A table that the next transaction drops or alters stays locked until the copy is promoted.");
        }
        DataDirectory.markFinished(request.to());

        if (!seal.droppedLibraries().isEmpty()) {
            notes.add("Not loaded, since they may start jobs that reach out: "
                    + String.join(", ", seal.droppedLibraries()));
        }
        return notes;
    }

    private boolean promotes() {
        return request.action() == Action.PROMOTE;
    }

    private Path autoConf() {
        return request.to().resolve(AutoConf.FILE);
    }

    /** Returns the failure to show. The server's log outlives the directory, in the home. */
    private Failure cleanUpAfter(Exception error, PgServer copy) {
        Failure failure =
                Thread.interrupted() ? new Failure("the restore was interrupted", "run it again") : Failure.of(error);
        if (error instanceof DamagedFileException) {
            failure = new Failure(failure.what(), "name another backup with --backup, or restore on another member");
        }
        Path keptLog = home.dir().resolve("failed-restore.log");
        try {
            if (Files.exists(copy.logFile())) {
                Files.copy(copy.logFile(), keptLog, StandardCopyOption.REPLACE_EXISTING);
            }
            discardUnfinished();
        } catch (IOException | RuntimeException alsoFailed) {
            error.addSuppressed(alsoFailed);
        }
        return new Failure(failure.what(), failure.fix().replace(copy.logFile().toString(), keptLog.toString()), error);
    }

    private Closeable pauseAgentIf(boolean needed) throws IOException {
        return needed ? AgentPause.take(home.dir()) : () -> {};
    }

    private boolean isUnfinished() throws IOException {
        return DataDirectory.inspect(request.to(), archive.facts()) instanceof DataDirectory.Unfinished;
    }

    private void discardUnfinished() throws IOException {
        if (isUnfinished()) {
            PgServer.stopAbandoned(request.to(), binDir);
            DataDirectory.wipeUnfinished(request.to(), archive.facts().major());
        }
    }
}
