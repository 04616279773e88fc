package org.walferry.cli.demo;

import com.sun.security.auth.module.UnixSystem;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.postgres.Programs;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        name = "demo",
        description = {
            "Show a failover on two throwaway servers.",
            "Loads a primary, kills it, promotes its standby and checks every row, then runs a rejoin and a drill."
                    + " Exits 1 if a shipped commit is missing. As root, it runs as the user nobody."
        },
        footer = "  walferry demo")
public final class DemoCommand implements Callable<Integer> {
    private static final List<Integer> MAJORS = List.of(19, 18, 17, 16, 15, 14);

    @Option(
            names = "--pg-bin",
            paramLabel = "DIR",
            description = "The folder that holds initdb, pg_ctl and postgres. Default: the newest installed.")
    private @Nullable Path binDir;

    @Option(names = "--home", paramLabel = "DIR", hidden = true, description = "Accepted as everywhere, and not used.")
    @Nullable
    Path unusedHome;

    @Override
    public Integer call() throws Exception {
        Path programs = binDir == null ? newestInstalled() : binDir.toAbsolutePath();
        if (Programs.majorIn(programs).isEmpty() || !Files.isExecutable(programs.resolve("initdb"))) {
            throw new Failure(
                    programs + " does not hold a working initdb, pg_ctl and postgres",
                    "name the bin folder of a PostgreSQL server with --pg-bin");
        }
        String launcher = System.getProperty("walferry.launcher");
        if (launcher == null) {
            throw new Failure("the demo cannot find the walferry command", "start it with bin/walferry");
        }
        try (Stage stage = new Stage()) {
            try {
                return new UnixSystem().getUid() == 0
                        ? new Unprivileged(stage).runDemo(Path.of(launcher), programs)
                        : new Demo(stage, Path.of(launcher), programs).play();
            } catch (Exception e) {
                if (stage.isClosed()) {
                    return 1; // Ctrl-C took the servers away, which is no news to the user.
                }
                throw e;
            }
        }
    }

    private static Path newestInstalled() throws IOException {
        for (int major : MAJORS) {
            try {
                return Programs.find(major);
            } catch (Failure notInstalled) {
                // An older one may be.
            }
        }
        throw new Failure(
                "the demo found no PostgreSQL server on this machine",
                "install one (Debian: apt install postgresql), name its bin folder with --pg-bin, or run deploy/demo"
                        + " in the source tree, which fetches one");
    }
}
