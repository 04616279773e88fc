package org.walferry.core.postgres;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;

/** What {@code /proc} says about a process. {@link ProcessHandle} alone would take a zombie for a live one. */
final class Processes {
    private Processes() {}

    static Path entry(long pid, String name) {
        return Path.of("/proc", Long.toString(pid), name);
    }

    static boolean isAlive(long pid) {
        return state(pid).filter(state -> state != 'Z' && state != 'X').isPresent();
    }

    static boolean isZombie(long pid) {
        return state(pid).filter(state -> state == 'Z').isPresent();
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
    static Optional<Path> link(long pid, String name) {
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

    private static Optional<Character> state(long pid) {
        // The state follows the command's name, which is in brackets and may itself hold some.
        return read(pid, "stat").filter(stat -> stat.contains(") ")).map(s -> s.charAt(s.lastIndexOf(") ") + 2));
    }

    private static Optional<String> read(long pid, String name) {
        try {
            return Optional.of(new String(Files.readAllBytes(entry(pid, name)), ISO_8859_1));
        } catch (IOException e) {
            return Optional.empty();
        }
    }
}
