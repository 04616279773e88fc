package org.walferry.node.daemon;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.archive.ArchiveGauge;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.backup.BackupStore;
import org.walferry.core.control.ControlClient;
import org.walferry.core.disk.Space;
import org.walferry.core.home.Home;
import org.walferry.core.home.NodeState;
import org.walferry.core.home.Role;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.settings.Settings;
import org.walferry.core.status.AgentStatus;
import org.walferry.core.status.PromotionReport;
import org.walferry.core.status.Status;
import org.walferry.core.status.TrafficMeter;
import org.walferry.core.systemd.AgentService;
import org.walferry.core.wal.Lsn;
import org.walferry.recovery.drill.DrillReport;
import org.walferry.recovery.leftbehind.LeftBehindWal;

/** Puts a node's {@link Status} together: in the agent from what it knows, and without one from the disk. */
public final class StatusSource {
    private static final Duration PATIENCE = Duration.ofSeconds(5);

    private final Home home;
    private final TrafficMeter traffic;
    private final Supplier<List<Problem>> processProblems;
    private final Supplier<Optional<NodeProcess.Hosted>> hosted;
    private final BooleanSupplier paused;
    private final Supplier<Status.Failover> failover;
    private final ArchiveGauge gauge = new ArchiveGauge();

    StatusSource(
            Home home,
            TrafficMeter traffic,
            Supplier<List<Problem>> processProblems,
            Supplier<Optional<NodeProcess.Hosted>> hosted,
            BooleanSupplier paused,
            Supplier<Status.Failover> failover) {
        this.failover = failover;
        this.home = home;
        this.traffic = traffic;
        this.processProblems = processProblems;
        this.hosted = hosted;
        this.paused = paused;
    }

    /** Asks the agent, and falls back on the disk if it is not running or does not answer. */
    public static Status read(Home home) throws IOException, InterruptedException {
        Problem down = Problem.critical(
                "agent_down", "the agent is not running", "start it with " + AgentService.command("start", home.dir()));
        Optional<ControlClient> agent = ControlClient.connect(home.dir());
        if (agent.isPresent()) {
            try (ControlClient client = agent.get()) {
                Optional<Status> answer = client.askWithin(PATIENCE, Requests.STATUS, Status.class);
                if (answer.isPresent()) {
                    return answer.get();
                }
            }
            down = Problem.critical(
                    "agent_down",
                    "the agent does not answer",
                    "it may be frozen; end it, and start it again with " + AgentService.command("restart", home.dir()));
        }
        List<Problem> problems = new ArrayList<>(List.of(down));
        problems.addAll(OnDisk.problems(home));
        problems.addAll(leftBehind(home));
        Status.Failover failover = home.settings().failover().auto()
                ? Status.Failover.unknown("auto", "this node's agent is down, so only the other members can tell")
                : Status.Failover.manual();
        return assemble(
                home,
                false,
                OnDisk.standing(home, "agent-down"),
                new TrafficMeter().reading(),
                null,
                failover,
                problems);
    }

    void measureArchive() throws IOException {
        gauge.measure(home.settings().archiveDir());
    }

    Status live() {
        try {
            Optional<NodeProcess.Hosted> now = hosted.get();
            List<Problem> problems = new ArrayList<>(processProblems.get());
            now.ifPresent(running -> problems.addAll(running.node().problems().all()));
            problems.addAll(leftBehind(home));
            problems.sort(Comparator.comparing(Problem::severity).reversed());
            AgentStatus standing = now.isPresent()
                    ? now.get().agent().standing()
                    : OnDisk.standing(home, paused.getAsBoolean() ? "paused" : "starting");
            return assemble(home, true, standing, traffic.reading(), gauge.bytes(), failover.get(), problems);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static Status assemble(
            Home home,
            boolean agentRunning,
            AgentStatus standing,
            Status.Traffic traffic,
            @Nullable Long archiveBytes,
            Status.Failover failover,
            List<Problem> problems)
            throws IOException {
        NodeState node = home.node();
        Settings settings = home.settings();
        Lsn durable = standing.durable();
        Lsn replayed = standing.replayed();
        Duration replayLag = standing.replayLag();
        return new Status(
                node.name(),
                node.role() == Role.PRIMARY ? "primary" : node.server() == null ? "archive-only" : "standby",
                standing.state(),
                agentRunning,
                home.server().filter(PgServer::isRunning).isPresent(),
                home.roster().primary(),
                standing.timeline(),
                settings.tail().name().toLowerCase(Locale.ROOT),
                settings.replay().name().toLowerCase(Locale.ROOT),
                settings.requiredCopies(),
                standing.written(),
                durable,
                replayed,
                durable == null || replayed == null ? null : Long.valueOf(Math.max(0, durable.minus(replayed))),
                replayLag == null ? null : Double.valueOf(replayLag.toMillis() / 1000.0),
                standing.exposure(),
                standing.backlog(),
                traffic,
                standing.seeding(),
                standing.members(),
                archiveBytes,
                Space.freeBytes(settings.archiveDir()),
                lastBackupAt(home, standing),
                DrillReport.last(home.dir())
                        .map(report -> new Status.LastDrill(report.startedAt(), report.passed()))
                        .orElse(null),
                PromotionReport.newest(home.dir()).orElse(null),
                home.identity().certificate().getNotAfter().toInstant(),
                failover,
                problems);
    }

    /** An archive that cannot be read must not keep {@code status} from reporting. */
    private static List<Problem> leftBehind(Home home) {
        try {
            return Files.isDirectory(home.settings().archiveDir()) ? LeftBehindWal.problems(home.archive()) : List.of();
        } catch (IOException | Failure e) {
            return List.of();
        }
    }

    /** The newest backup in this archive, or on a primary in any standby's. */
    private static @Nullable Instant lastBackupAt(Home home, AgentStatus standing) {
        Stream<Instant> own;
        try {
            own = Files.isDirectory(home.settings().archiveDir())
                    ? new BackupStore(home.archive()).all().stream().map(BackupInfo::finishedAt)
                    : Stream.empty();
        } catch (IOException | Failure e) {
            own = Stream.empty();
        }
        return Stream.concat(
                        own, standing.members().stream().flatMap(member -> Stream.ofNullable(member.lastBackupAt())))
                .max(Comparator.naturalOrder())
                .orElse(null);
    }
}
