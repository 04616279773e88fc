package org.walferry.e2e.faults;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Deadline;
import org.walferry.core.status.Status;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.LiveStatus;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Processes;
import org.walferry.e2e.harness.Running;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Wait;

/** One host of the run: a node behind a relay, with its home on a disk of its own. */
final class Site {

    private static final Duration BETWEEN_STARTS = Duration.ofMillis(500);
    private static final Set<String> ACTIVE_PRIMARY = Set.of("shipping", "waiting", "alone");

    private final Lab lab;
    private final Node node;
    private final Disk disk;
    private final Map<Fault.Part, Object> locks = new ConcurrentHashMap<>();
    private volatile Deadline nextStart = Deadline.now();
    private volatile boolean retired;
    private volatile @Nullable Running command;

    Site(Lab lab, String name) {
        this.lab = lab;
        disk = lab.closing(new Disk(lab.directory(name + "-disk")));
        node = lab.node(name, disk.dir().resolve("home"))
                .behindRelay()
                .set("backup_every", "90s")
                .set("keep_backups", 3)
                // No agent lives long enough here to repay the optimising compiler.
                .env("WALFERRY_JAVA_OPTS", "-XX:TieredStopAtLevel=1");
    }

    Node node() {
        return node;
    }

    Server server() {
        return node.server();
    }

    Disk disk() {
        return disk;
    }

    Object lock(Fault.Part part) {
        return locks.computeIfAbsent(part, unused -> new Object());
    }

    Path archive() {
        return node.home().resolve("archive");
    }

    /** Where the archive would hold this WAL file. */
    Path stored(String name) {
        return archive()
                .resolve("wal")
                .resolve(name.matches("[0-9A-F]{24}") ? name.substring(0, 16) : "other")
                .resolve(name + ".zst");
    }

    Optional<Status> status() throws InterruptedException {
        return LiveStatus.ask(node);
    }

    Running begin(Object... arguments) {
        Running started = node.begin(arguments);
        command = started;
        return started;
    }

    Optional<Running> runningCommand() {
        return Optional.ofNullable(command).filter(Running::isAlive);
    }

    /** The process id in a dead server's lock file may be a stranger's by now, so its directory is checked too. */
    Optional<ProcessHandle> postmaster() {
        long pid = server().pid();
        try {
            return Files.isSameFile(Path.of("/proc/" + pid + "/cwd"), server().pgdata())
                    ? ProcessHandle.of(pid)
                    : Optional.empty();
        } catch (IOException gone) {
            return Optional.empty();
        }
    }

    /** Whether a server runs here that is not bound to stay in recovery. */
    boolean isWritable() {
        Optional<ProcessHandle> running = postmaster();
        return running.isPresent() && !hasStandbySignal() && running.equals(postmaster());
    }

    boolean hasStandbySignal() {
        return Files.exists(server().pgdata().resolve("standby.signal"));
    }

    /** Whether its server's commits would wait for the agent. They do not in a new primary's grace. */
    boolean waitsForAStandby() {
        Object program = server().postgres().program("postgres");
        return lab.exec(program, "-D", server().pgdata(), "-C", "synchronous_standby_names")
                .ok()
                .out()
                .contains("walferry");
    }

    /** The host dies. The agent goes first, or it might start the server again. */
    void crash() {
        node.killAgent();
        killPostgres();
    }

    void boot() {
        startPostgres();
        node.run();
    }

    /** Tried until it runs, since the lock file of a killed server counts as held until the process is reaped. */
    void startPostgres() {
        Wait.until(this + "'s server to start", () -> {
            if (postmaster().isEmpty()) {
                server().pgCtl("start", "-l", server().pgdata() + ".log");
            }
            return postmaster().isPresent();
        });
    }

    /** Of a host that is down. */
    void takeSnapshot() {
        lab.exec("cp", "-a", node.home(), server().pgdata(), lab.directory("snapshot"))
                .ok();
    }

    void rollBack() {
        for (Path live : List.of(node.home(), server().pgdata())) {
            lab.exec("rm", "-rf", live).ok();
            lab.exec("mv", lab.path("snapshot").resolve(live.getFileName()), live)
                    .ok();
        }
    }

    void killPostgres() {
        postmaster().ifPresent(Processes::killTree);
    }

    /** A failed primary's server is not started again. */
    void setRetired(boolean now) {
        retired = now;
    }

    boolean isRetired() {
        return retired;
    }

    /** The service manager's part: starts a server that died. In a change of roles that is left to the agents. */
    void revivePostgres() throws InterruptedException {
        if (postmaster().isEmpty()
                && nextStart.hasPassed()
                && status().filter(this::wantsPostgres).isPresent()) {
            nextStart = Deadline.after(BETWEEN_STARTS);
            server().pgCtl("start", "--no-wait", "-l", server().pgdata() + ".log");
        }
    }

    private boolean wantsPostgres(Status status) {
        return status.role().equals("primary")
                ? !retired && ACTIVE_PRIMARY.contains(status.state())
                : status.state().equals("postgres-down");
    }

    @Override
    public String toString() {
        return node.name();
    }
}
