package org.walferry.recovery.restore;

import static org.walferry.core.postgres.ShellCommand.word;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.walferry.core.postgres.Conninfo;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.Postmaster;
import org.walferry.core.postgres.ShellCommand;

/** The commands to type next for a restored copy, spelt so that they can be pasted. */
final class CopyCommands {
    private final PgServer copy;

    CopyCommands(PgServer copy) {
        this.copy = copy;
    }

    /** Lines for people, each with a label and a command. */
    List<String> after(RestoreRequest request) {
        List<String> lines = new ArrayList<>();
        copy.postmaster().ifPresent(running -> lines.add("Connect:      " + psql(running)));
        if (request.action() == RestoreRequest.Action.SHUTDOWN) {
            lines.add("Start it:     " + pgCtl("start") + " -l " + word(copy.logFile()));
        }
        if (request.action() != RestoreRequest.Action.PROMOTE) {
            lines.add("Promote it:   " + pgCtl("promote"));
        }
        if (!request.asPrimary()) {
            lines.add("Stop it:      " + pgCtl("stop"));
        }
        return lines;
    }

    /** Whoever came through sudo must go through it again. */
    static String asOwner() {
        return System.getenv("SUDO_USER") == null ? "" : ShellCommand.sudoAsThisUser();
    }

    private String psql(Postmaster running) {
        Path beside = copy.spec().binDir().resolve("psql");
        Conninfo login = Conninfo.parse(copy.spec().conninfo());
        return "%s%s -h %s -p %d%s -d %s"
                .formatted(
                        asOwner(),
                        Files.isExecutable(beside) ? word(beside) : "psql",
                        word(host(running)),
                        running.port(),
                        login.get("user").map(user -> " -U " + word(user)).orElse(""),
                        word(login.get("dbname").orElse("postgres")));
    }

    private String host(Postmaster running) {
        String socket = running.socketDirectory();
        if (socket.isEmpty()) {
            return running.listenAddress().matches("\\*|0\\.0\\.0\\.0|::") ? "localhost" : running.listenAddress();
        }
        return socket.startsWith("@")
                ? socket
                : copy.pgdata().resolve(socket).normalize().toString();
    }

    private String pgCtl(String action) {
        return asOwner() + word(copy.spec().binDir().resolve("pg_ctl")) + " " + action + " -D " + word(copy.pgdata());
    }
}
