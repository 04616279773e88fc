package org.walferry.cli.command;

import java.io.IOException;
import java.nio.file.Path;
import java.sql.SQLException;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import org.walferry.core.settings.HostPort;
import org.walferry.node.setup.Init;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        name = "init",
        description = "Make a running primary the first node of a cluster, and set up archiving.",
        footer = "  walferry init --pgdata /var/lib/postgresql/17/main --name east")
final class InitCommand implements Callable<Integer> {
    @Option(names = "--pgdata", required = true, paramLabel = "DIR", description = "The server's data directory.")
    Path pgdata;

    @Option(names = "--name", paramLabel = "NAME", description = "This node's name. Default: the host's.")
    @Nullable
    String name;

    @Option(
            names = "--listen",
            paramLabel = "HOST:PORT",
            description = "Where the agent listens. Default: port 7432 on all interfaces.")
    @Nullable
    HostPort listen;

    @Option(
            names = "--address",
            paramLabel = "HOST:PORT",
            description = "Where other members dial this node. Default: the listen address, or the host's name.")
    @Nullable
    HostPort address;

    @Option(
            names = "--conninfo",
            paramLabel = "STRING",
            description = "How to log in as a superuser, as for psql. Keep passwords in ~/.pgpass.")
    @Nullable
    String conninfo;

    @Option(
            names = "--pg-bin",
            paramLabel = "DIR",
            description = "Where pg_ctl and postgres are. Default: those of the running server.")
    @Nullable
    Path binDir;

    @Option(names = "--restart", description = "Restart PostgreSQL if the new settings need it.")
    boolean restart;

    @Option(names = "--chain", description = "Keep another tool's archive_command, and run it after Walferry's.")
    boolean chain;

    @Option(names = "--force", description = "Replace another tool's archive_command or archive_library.")
    boolean force;

    @Mixin
    HttpOption http;

    @Mixin
    HomeOption home;

    @Override
    public Integer call() throws IOException, SQLException {
        new Init(home.dir(), pgdata, name, listen, address, http.address, conninfo, binDir, restart, chain, force)
                .run(System.out::println);
        return 0;
    }
}
