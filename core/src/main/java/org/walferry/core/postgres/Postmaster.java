package org.walferry.core.postgres;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import org.walferry.core.Failure;

/**
 * A running server, as {@code postmaster.pid} describes it. The port is 0 and the texts are empty until the server has
 * written them.
 */
public record Postmaster(long pid, int port, String socketDirectory, String listenAddress, Status status) {
    private static final int PID_LINE = 0;
    private static final int PORT_LINE = 3;
    private static final int SOCKET_LINE = 4;
    private static final int ADDRESS_LINE = 5;
    private static final int STATUS_LINE = 7;

    /** A hot standby is READY; STANDBY is a recovering server that takes no connections at all. */
    public enum Status {
        STARTING,
        READY,
        STANDBY,
        STOPPING
    }

    /** The live server of this directory. A stale file, or one copied from another server, names none. */
    public static Optional<Postmaster> of(Path pgdata) {
        return parse(lines(pgdata)).filter(named -> Processes.worksIn(named.pid(), pgdata));
    }

    /** Whether it is in this process's control group, as a server that a service has started is. */
    public boolean sharesOurControlGroup() {
        return Processes.controlGroups(pid)
                .equals(Processes.controlGroups(ProcessHandle.current().pid()));
    }

    /** The process that the file names, whether or not it lives. */
    static OptionalLong recordedPid(Path pgdata) {
        return parse(lines(pgdata)).stream().mapToLong(Postmaster::pid).findFirst();
    }

    /** The status line appears once the configuration has been accepted and the sockets are bound. */
    static boolean isPastStartupChecks(Path pgdata) {
        // Lines are inserted in place, so a reader can find a piece of another line in this one.

        return line(lines(pgdata), STATUS_LINE).strip().matches("starting|ready|standby|stopping")
                && of(pgdata).isPresent();
    }

    static Optional<Postmaster> parse(List<String> lines) {
        try {
            String port = line(lines, PORT_LINE).strip();
            return Optional.of(new Postmaster(
                    Math.abs(Long.parseLong(line(lines, PID_LINE).strip())), // Negative in single-user mode.
                    port.isEmpty() ? 0 : Integer.parseInt(port),
                    line(lines, SOCKET_LINE),
                    line(lines, ADDRESS_LINE).strip(),
                    switch (line(lines, STATUS_LINE).strip()) {
                        case "ready" -> Status.READY;
                        case "standby" -> Status.STANDBY;
                        case "stopping" -> Status.STOPPING;
                        default -> Status.STARTING;
                    }));
        } catch (NumberFormatException halfWritten) {
            return Optional.empty();
        }
    }

    private static String line(List<String> lines, int index) {
        return index < lines.size() ? lines.get(index) : "";
    }

    private static List<String> lines(Path pgdata) {
        Path file = pgdata.resolve("postmaster.pid");
        try {
            return new String(Files.readAllBytes(file), UTF_8).lines().toList();
        } catch (NoSuchFileException e) {
            return List.of();
        } catch (IOException e) {
            throw new Failure(
                    "cannot read " + file + ", so cannot tell whether PostgreSQL is running",
                    "check that " + pgdata + " is a data directory, and run walferry as its owner",
                    e);
        }
    }
}
