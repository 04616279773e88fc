package org.walferry.e2e.harness;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** Copies of a primary's home and data directory, and the return to them. */
public record Snapshots(Lab lab) {
    /** A clean shutdown begins a new segment, in which the server then goes on. */
    public void take(Node primary) {
        primary.server().stop();
        primary.stopAgent();
        for (Path live : List.of(primary.server().pgdata(), primary.home())) {
            replace(copyOf(live), live);
        }
        primary.run().server().start();
    }

    /** Of a server that is stopped. */
    public void takeData(Server server) {
        replace(copyOf(server.pgdata()), server.pgdata());
    }

    /** Leaves the agent and the server down. */
    public void rollBack(Node primary) {
        primary.killAgent();
        rollBackData(primary.server());
        replace(primary.home(), copyOf(primary.home()));
    }

    /** Leaves the server down. */
    public void rollBackData(Server server) {
        long pid = server.pid();
        server.kill();
        Wait.until("the postmaster to be reaped", () -> !Files.exists(Path.of("/proc/" + pid)));
        replace(server.pgdata(), copyOf(server.pgdata()));
    }

    private static Path copyOf(Path live) {
        return live.resolveSibling(live.getFileName() + ".snapshot");
    }

    private void replace(Path target, Path source) {
        lab.exec("rm", "-rf", target).ok();
        lab.exec("cp", "-a", source, target).ok();
    }
}
