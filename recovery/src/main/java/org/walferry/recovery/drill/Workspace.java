package org.walferry.recovery.drill;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.Closeable;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.disk.Durable;
import org.walferry.core.disk.Space;
import org.walferry.core.home.Home;
import org.walferry.core.postgres.PgServer;

/** The folder of one drill, which goes away however the drill ends, unless it is to be kept. */
final class Workspace implements Closeable {
    private static final String THROWAWAY = "run-";

    /** Waits for its input to close, which the kernel does when this process is killed. */
    private static final String UNDERTAKER =
            "trap '' HUP INT TERM; read -r _; \"$1/pg_ctl\" stop -m immediate -D \"$2/data\"; rm -rf -- \"$2\"";

    private final FileChannel lock;
    private final Path binDir;
    private final Path folder;
    private final @Nullable Process undertaker;

    Workspace(Home home, Path binDir, String stamp, boolean keep) throws IOException {
        this.binDir = binDir;
        lock = FileChannel.open(home.dir().resolve("drill.lock"), CREATE, WRITE);
        try {
            if (lock.tryLock() == null) {
                throw new Failure("another drill is running in " + home.dir(), "wait for it to end");
            }
            Path inHome = home.dir().resolve("drill");
            Path inArchive = home.settings().archiveDir().resolve("drill");
            clearLeftovers(inHome);
            clearLeftovers(inArchive);
            boolean archiveIsRoomier = Space.freeBytes(inArchive) / 2 > Space.freeBytes(inHome);
            folder = (archiveIsRoomier ? inArchive : inHome).resolve((keep ? "kept-" : THROWAWAY) + stamp);
            Files.createDirectories(folder);
            undertaker = keep ? null : startUndertaker();
        } catch (IOException | RuntimeException e) {
            lock.close();
            throw e;
        }
    }

    /** Stands in for a home: it holds the copy's hook and trigger. */
    Path folder() {
        return folder;
    }

    Path pgdata() {
        return folder.resolve("data");
    }

    @Override
    public void close() throws IOException {
        boolean interrupted = Thread.interrupted();
        try (lock) {
            if (undertaker != null) {
                try (Closeable lastResort = undertaker.getOutputStream()) {
                    discard(folder);
                    undertaker.destroyForcibly();
                }
            }
        } finally {
            if (interrupted) {
                Thread.currentThread().interrupt();
            }
        }
    }

    private Process startUndertaker() throws IOException {
        return new ProcessBuilder(
                        List.of("bash", "-c", UNDERTAKER, "walferry-drill", binDir.toString(), folder.toString()))
                .redirectErrorStream(true)
                .redirectOutput(ProcessBuilder.Redirect.DISCARD)
                .start();
    }

    /** For what a power cut, or a kill of the undertaker too, left behind. */
    private void clearLeftovers(Path place) throws IOException {
        if (Files.isDirectory(place)) {
            try (DirectoryStream<Path> leftovers = Files.newDirectoryStream(place, THROWAWAY + "*")) {
                for (Path leftover : leftovers) {
                    discard(leftover);
                }
            }
        }
    }

    private void discard(Path workspace) throws IOException {
        PgServer.stopAbandoned(workspace.resolve("data"), binDir);
        Durable.deleteTree(workspace);
    }
}
