package org.walferry.recovery.drill;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.Progress;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.ArchivePin;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.backup.BackupStore;
import org.walferry.core.disk.Space;
import org.walferry.core.home.Home;
import org.walferry.core.home.Role;
import org.walferry.core.postgres.Conninfo;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.Programs;
import org.walferry.core.postgres.ServerSpec;
import org.walferry.core.settings.Sizes;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.WalEvent.Commit;
import org.walferry.recovery.layout.DataDirectory;
import org.walferry.recovery.layout.Destination;
import org.walferry.recovery.layout.RecoverySettings;
import org.walferry.recovery.layout.RisingLimits;
import org.walferry.recovery.layout.Seal;
import org.walferry.recovery.plan.Planner;
import org.walferry.recovery.plan.RecoveryGoal;
import org.walferry.recovery.plan.RestorePlan;
import org.walferry.recovery.replay.Received;

/** One drill, from the room check to the saved report. */
public final class Drill {
    /** The copy shares its host with a live server, whose memory it must not take. */
    private static final long MAX_SHARED_BUFFER_PAGES = 32_768;

    /** With no TCP port, it only names the socket. */
    private static final int PORT = 5432;

    /**
     * What the operator asked for.
     *
     * @param database where the write and the checks run; null for the usual one
     */
    public record Options(
            @Nullable SqlChecks checks, @Nullable String database, boolean keep) {
        public static final Options SCHEDULED = new Options(null, null, false);
    }

    private final Home home;
    private final Options options;
    private final Progress progress;
    private final Archive archive;
    private final Workspace workspace;
    private final PgServer copy;
    private final Steps steps = new Steps(
            "plan", "rebuild", "promote", "position", "write", "sql", "amcheck", "databases", "configuration");
    private final List<DrillReport.Warning> warnings = new ArrayList<>();

    private String primaryAddresses = "";
    private @Nullable RestorePlan plan;
    private @Nullable Rehearsal rehearsal;
    private @Nullable Double rebuildSeconds;
    private @Nullable Double triggerToWritableSeconds;
    private @Nullable Lsn reached;
    private @Nullable Instant lastCommitTime;

    private Drill(Home home, Options options, Progress progress, Workspace workspace, Path binDir) throws IOException {
        this.home = home;
        this.options = options;
        this.progress = progress;
        this.workspace = workspace;
        archive = home.archive();
        copy = new PgServer(new ServerSpec(
                workspace.pgdata(), binDir, PORT, loginOnly(home.node().server())));
    }

    /** A drill that fails is reported, not thrown. An interrupt cleans up and leaves no report. */
    public static DrillReport run(Home home, Options options, Progress progress)
            throws IOException, InterruptedException {
        Instant startedAt = Instant.now();
        ServerSpec own = home.node().server();
        Path binDir = own == null ? Programs.find(home.roster().facts().major()) : own.binDir();
        try (Workspace workspace = new Workspace(home, binDir, DrillReport.stamp(startedAt), options.keep())) {
            DrillReport report = new Drill(home, options, progress, workspace, binDir).run(startedAt);
            report.save(home.dir());
            return report;
        }
    }

    private DrillReport run(Instant startedAt) throws IOException, InterruptedException {
        boolean promoted = false;
        try (ArchivePin pin = ArchivePin.hold(archive)) {
            promoted = steps.run("plan", this::plan)
                    && steps.run("rebuild", this::rebuild)
                    && steps.run("promote", this::promote);
        } finally {
            if (!promoted) {
                copy.stopImmediately();
            }
            if (rehearsal != null) {
                rehearsal.close();
            }
        }
        if (promoted) {
            inspect();
        }
        Optional<PgServer> standby = standbyServer();
        if (standby.isPresent()) {
            steps.run(
                    "configuration",
                    () -> new RealConfiguration(standby.get(), warnings::add)
                            .examineStandby(home.dir(), trialFolder(), primaryAddresses));
        } else {
            steps.skip("configuration", "this node has no standby's server");
        }
        return new DrillReport(
                startedAt,
                steps.noneFailed(),
                steps.all(),
                warnings,
                plan == null ? null : plan.backup().id(),
                rebuildSeconds,
                triggerToWritableSeconds,
                plan == null ? null : plan.endOfWal(),
                reached,
                lastCommitTime,
                options.keep() && Files.exists(copy.pgdata()) ? copy.pgdata() : null);
    }

    private String plan() throws IOException {
        int timeline = isStandby()
                ? ChainMark.read(archive).map(ChainMark::timeline).orElse(RecoveryGoal.LATEST)
                : RecoveryGoal.LATEST;
        RestorePlan made = Planner.plan(archive, new RecoveryGoal(null, null, timeline, null), progress);
        plan = made;
        if (!made.replaysWal()) {
            throw new Failure(
                    "no WAL has come since the cold backup " + made.backup().id()
                            + ", so there is no recovery to rehearse",
                    "start the server, and try again once it has archived a segment");
        }
        Space.require(
                workspace.folder(),
                home.settings().minFreeSpace() + made.backup().rawBytes());
        return "the backup " + made.backup().id() + " ("
                + Sizes.format(made.backup().rawBytes()) + "), and there is room for it";
    }

    private String rebuild() throws IOException, InterruptedException {
        long began = System.nanoTime();
        RestorePlan planned = Objects.requireNonNull(plan);
        Received received = received(planned);
        Destination destination = new Destination(copy.pgdata(), Map.of(), true);
        Map<String, String> replaced =
                DataDirectory.unpackUnfinished(new BackupStore(archive), planned.backup(), destination, progress);
        primaryAddresses = replaced.getOrDefault("listen_addresses", copy.configured("listen_addresses"));
        if (standbyServer().isEmpty()) {
            new RealConfiguration(copy, warnings::add).examineBackup(trialFolder());
        }
        seal();
        rehearsal = new Rehearsal(
                archive,
                copy,
                new RisingLimits(copy, home.server()),
                destination.guard(archive.facts()),
                workspace.folder(),
                received,
                planned.backup().start(),
                home.settings().minFreeSpace(),
                progress);
        rehearsal.catchUp(planned.limits());
        rebuildSeconds = secondsSince(began);
        return "unpacked it, and replayed "
                + Sizes.format(planned.endOfWal().minus(planned.backup().start())) + " of WAL";
    }

    private String promote() throws IOException, InterruptedException {
        long began = System.nanoTime();
        Objects.requireNonNull(rehearsal).failOver();
        triggerToWritableSeconds = secondsSince(began);
        DataDirectory.markFinished(copy.pgdata());
        return "the trigger made it writable";
    }

    private void inspect() throws InterruptedException {
        Inspection inspection = new Inspection(copy, options.database(), warnings::add);
        steps.run("position", this::checkPosition);
        steps.run("write", inspection::write);
        // Before the operator's checks, which may change the copy.
        steps.run("databases", inspection::databases);
        SqlChecks checks = options.checks();
        if (checks == null) {
            steps.skip("sql", "no --sql file was given");
        } else {
            steps.run("sql", () -> inspection.run(checks));
        }
        steps.runUnless("amcheck", inspection::whyNoAmcheck, inspection::amcheck);
    }

    private String checkPosition() throws IOException {
        RestorePlan planned = Objects.requireNonNull(plan);
        Lsn fork = DataDirectory.forkOf(copy.pgdata());
        reached = fork;
        if (fork.isBefore(planned.endOfWal())) {
            throw new Failure(
                    "replay ended at " + fork + ", short of the received " + planned.endOfWal(),
                    "run `walferry verify`, and the drill with --keep to read the copy's log");
        }
        lastCommitTime = planned.lastCommit().map(Commit::time).orElse(null);
        return "replay reached " + fork + ", and so all that was received";
    }

    private Received received(RestorePlan planned) throws IOException {
        Optional<Received> ofStandby = isStandby() ? Received.read(archive) : Optional.empty();
        long first = archive.facts().segmentSize().numberOf(planned.backup().start());
        return ofStandby.orElseGet(() -> Received.of(archive, planned.history(), first, first, Map.of(), Lsn.ZERO));
    }

    private boolean isStandby() throws IOException {
        return home.node().role() == Role.STANDBY;
    }

    private Optional<PgServer> standbyServer() throws IOException {
        return isStandby() ? home.server().filter(server -> ControlFile.existsIn(server.pgdata())) : Optional.empty();
    }

    private Path trialFolder() {
        return workspace.folder().resolve("trial");
    }

    private void seal() throws IOException {
        Map<String, String> settings = RecoverySettings.forReplay(copy, workspace.folder());
        settings.putAll(Seal.of(copy).settings());
        settings.putAll(Seal.unreachable());
        settings.put(
                "shared_buffers",
                Long.toString(Math.min(MAX_SHARED_BUFFER_PAGES, Long.parseLong(copy.configured("shared_buffers")))));
        settings.put("huge_pages", "off");
        standbyServer().ifPresent(standby -> settings.putAll(RealConfiguration.loginSettingsOf(standby)));
        RecoverySettings.enterRecovery(copy.pgdata(), settings);
        // Only the owner of the data directory can reach the socket.
        Files.writeString(copy.pgdata().resolve("pg_hba.conf"), "local all all trust\n", UTF_8);
    }

    /** The node's user and database, without a host, which would lead to the live server. */
    private static @Nullable String loginOnly(@Nullable ServerSpec own) {
        Conninfo conninfo = Conninfo.parse(own == null ? null : own.conninfo());
        Map<String, String> login = new HashMap<>(conninfo.values());
        login.keySet().retainAll(Set.of("user", "dbname"));
        return new Conninfo(login).text();
    }

    private static double secondsSince(long nanos) {
        return Math.round((System.nanoTime() - nanos) / 1e6) / 1e3;
    }
}
