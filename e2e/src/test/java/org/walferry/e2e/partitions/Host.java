package org.walferry.e2e.partitions;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import org.walferry.e2e.harness.LiveStatus;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Report;
import org.walferry.e2e.harness.Server;

/** A node in a namespace of its own, and what its host's service manager would do for it. */
record Host(Node node, Namespace namespace) {
    Server server() {
        return node.server();
    }

    Report status() throws InterruptedException {
        return LiveStatus.report(node).orElseThrow(() -> new AssertionError(this + "'s agent does not answer"));
    }

    /** The process id in a dead server's lock file may be a stranger's by now, so its namespace is checked too. */
    Optional<ProcessHandle> postmaster() {
        return ProcessHandle.of(server().pid()).filter(namespace::contains);
    }

    Optional<ProcessHandle> guard() {
        try {
            long pid = Long.parseLong(
                    Files.readString(node.home().resolve("run/guard.pid")).strip());
            return ProcessHandle.of(pid).filter(namespace::contains);
        } catch (IOException | NumberFormatException none) {
            return Optional.empty();
        }
    }

    /** After all its processes were killed. */
    void boot() {
        node.agent().finish();
        startUnguardedPrimary();
        node.run();
    }

    /** A guarded primary is left to its agent, which needs the lease first. */
    void startUnguardedPrimary() {
        Path pgdata = server().pgdata();
        if (!Files.exists(node.home().resolve("lease-guarded")) && !Files.exists(pgdata.resolve("standby.signal"))) {
            startPostgres();
        }
    }

    /** Starts a server that died, unless that is its agent's to do. */
    void revivePostgres(Report status) {
        if (status.text("state").equals("postgres-down") && status.text("role").equals("standby")) {
            startPostgres();
        } else if (status.text("primary").equals(node.name())
                && status.text("postgres_running").equals("false")) {
            startUnguardedPrimary();
        }
    }

    private void startPostgres() {
        // The package's unit has the same condition.
        if (postmaster().isEmpty() && !Files.exists(node.home().resolve("rejoin.json"))) {
            server().pgCtl("start", "--no-wait", "-l", server().pgdata() + ".log");
        }
    }

    @Override
    public String toString() {
        return node.name();
    }
}
