package org.walferry.core.postgres;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;

/** What {@code /proc} says about a process. {@link ProcessHandle} alone would take a zombie for a live one. */
public final class Processes {
    private static final int FLAGS_FIELD = 6;
    private static final int PENDING_SIGNALS_FIELD = 28;
    private static final long EXITING_OR_KILLED = 0x4 | 0x400;
    private static final long SIGKILL_BIT = 1 << 8;

    enum Life {
        ALIVE,
        DYING,
        ZOMBIE,
        GONE
    }

    private Processes() {}

    static Path entry(long pid, String name) {
        return Path.of("/proc", Long.toString(pid), name);
    }

    /** One that was killed is not, though it may take a while to go. */
    static boolean isAlive(long pid) {
        return life(pid) == Life.ALIVE;
    }

    static boolean isDying(long pid) {
        return life(pid) == Life.DYING;
    }

    static boolean isZombie(long pid) {
        return life(pid) == Life.ZOMBIE;
    }

    /** Reads a line of {@code /proc/PID/stat}. */
    static Life lifeOf(String stat) {
        // The fields follow the command's name, which is in brackets and may itself hold some.
        String[] fields = stat.substring(stat.lastIndexOf(')') + 1).strip().split(" ");
        if (fields.length <= PENDING_SIGNALS_FIELD || fields[0].equals("X")) {
            return Life.GONE;
        }
        if (fields[0].equals("Z")) {
            return Life.ZOMBIE;
        }
        boolean doomed = (Long.parseUnsignedLong(fields[FLAGS_FIELD]) & EXITING_OR_KILLED) != 0
                || (Long.parseUnsignedLong(fields[PENDING_SIGNALS_FIELD]) & SIGKILL_BIT) != 0;
        return doomed ? Life.DYING : Life.ALIVE;
    }

    static Optional<String> controlGroups(long pid) {
        return read(pid, "cgroup");
    }

    /** The variables that it was started with, less those that tie it to a service manager. */
    static Map<String, String> environment(long pid) {
        Map<String, String> variables = new HashMap<>();
        String all = new String(read(pid, "environ").orElse("").getBytes(ISO_8859_1), UTF_8);
        for (String pair : all.split("\0")) {
            int equals = pair.indexOf('=');
            if (equals > 0 && !pair.startsWith("NOTIFY_SOCKET=")) {
                variables.put(pair.substring(0, equals), pair.substring(equals + 1));
            }
        }
        return variables;
    }

    /** Every process of a server has its data directory as working directory, which exposes a reused pid. */
    static boolean worksIn(long pid, Path pgdata) {
        if (!isAlive(pid)) {
            return false;
        }
        try {
            return Files.isSameFile(entry(pid, "cwd"), pgdata);
        } catch (AccessDeniedException e) {
            // Another user's process, or a sandbox hides it. Taking a live server for dead is the worse mistake.
            return isPostgres(pid) && hasOwnerOf(pid, pgdata);
        } catch (IOException e) {
            return false;
        }
    }

    static boolean anyPostgresWorksIn(Path pgdata) {
        return ProcessHandle.allProcesses().map(ProcessHandle::pid).anyMatch(pid -> {
            try {
                return isPostgres(pid) && Files.isSameFile(entry(pid, "cwd"), pgdata);
            } catch (IOException goneOrNotOurs) {
                return false;
            }
        });
    }

    /** Where a link such as {@code exe} or {@code fd/2} points. */
    public static Optional<Path> link(long pid, String name) {
        try {
            return Optional.of(Files.readSymbolicLink(entry(pid, name)));
        } catch (IOException e) {
            return Optional.empty();
        }
    }

    private static boolean isPostgres(long pid) {
        return read(pid, "comm")
                .filter(name -> name.startsWith("postgres") || name.startsWith("postmaster"))
                .isPresent();
    }

    private static boolean hasOwnerOf(long pid, Path pgdata) {
        try {
            return Files.getOwner(entry(pid, "")).equals(Files.getOwner(pgdata));
        } catch (IOException e) {
            return false;
        }
    }

    private static Life life(long pid) {
        return read(pid, "stat").map(Processes::lifeOf).orElse(Life.GONE);
    }

    private static Optional<String> read(long pid, String name) {
        try {
            return Optional.of(new String(Files.readAllBytes(entry(pid, name)), ISO_8859_1));
        } catch (IOException e) {
            return Optional.empty();
        }
    }
}
