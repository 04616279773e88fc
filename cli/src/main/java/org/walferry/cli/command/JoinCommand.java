package org.walferry.cli.command;

import java.io.IOException;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import org.walferry.core.settings.HostPort;
import org.walferry.node.setup.Join;
import org.walferry.node.setup.StandbyPlace;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

@Command(
        name = "join",
        description = "On a standby: make a home from an invite. Needs no network.",
        footer = "  walferry join west.invite --pgdata /var/lib/postgresql/17/standby")
final class JoinCommand implements Callable<Integer> {
    @Parameters(paramLabel = "FILE", description = "The file that `walferry invite` wrote, or - for standard input.")
    Path invite;

    @Option(
            names = "--pgdata",
            paramLabel = "DIR",
            description = "The standby's data directory: new, empty, or holding a base backup or cold copy.")
    @Nullable
    Path pgdata;

    @Option(
            names = "--replace-empty",
            description =
                    "If --pgdata holds a cluster with no tables, such as Debian's stock one, stop it and set it aside.")
    boolean replacesEmpty;

    @Option(names = "--pg-port", paramLabel = "N", description = "PostgreSQL's port here. Default: the primary's.")
    @Nullable
    Integer port;

    @Option(
            names = "--pg-bin",
            paramLabel = "DIR",
            description = "Where pg_ctl and postgres are. Default: the PATH, then the usual places.")
    @Nullable
    Path binDir;

    @Option(
            names = "--tablespace",
            paramLabel = "OLD=NEW",
            description = "Keep the primary's tablespace OLD in NEW. May be repeated.")
    Map<String, String> tablespaces = new LinkedHashMap<>();

    @Option(names = "--archive-only", description = "Store WAL and backups, and run no PostgreSQL.")
    boolean archiveOnly;

    @Option(
            names = "--listen",
            paramLabel = "HOST:PORT",
            description = "Where the agent listens. Default: the invited port on all interfaces.")
    @Nullable
    HostPort listen;

    @Mixin
    HttpOption http;

    @Mixin
    HomeOption home;

    @Spec
    CommandSpec spec;

    @Override
    public Integer call() throws IOException {
        if (archiveOnly == (pgdata != null)) {
            throw new ParameterException(spec.commandLine(), "give either --pgdata DIR or --archive-only");
        }
        if (archiveOnly && (port != null || binDir != null || !tablespaces.isEmpty() || replacesEmpty)) {
            throw new ParameterException(
                    spec.commandLine(),
                    "--replace-empty, --pg-port, --pg-bin and --tablespace do not go with --archive-only");
        }
        if (port != null && (port < 1 || port > 65535)) {
            throw new ParameterException(spec.commandLine(), "--pg-port must be from 1 to 65535");
        }
        StandbyPlace place = pgdata == null ? null : new StandbyPlace(pgdata, port, binDir, tablespaces, replacesEmpty);
        new Join(home.dir(), invite, place, listen, http.address).run(System.out::println);
        return 0;
    }
}
