package org.walferry.primary.stepdown;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.disk.Durable;
import org.walferry.core.disk.JsonFile;
import org.walferry.core.home.FormerPrimary;
import org.walferry.core.home.Home;
import org.walferry.core.home.Role;
import org.walferry.core.postgres.PgServer;

/** What a switchover writes on the primary: {@code handover.json}, and the server's {@code standby.signal}. */
final class HandoverFiles {
    private record Pending(String candidate) {}

    private final Home home;
    private final Path file;
    private final Path pgdata;

    HandoverFiles(Home home, Path pgdata) {
        this.home = home;
        file = fileIn(home.dir());
        this.pgdata = pgdata;
    }

    static void forget(Path homeDir) throws IOException {
        Durable.delete(fileIn(homeDir));
    }

    static Path fileIn(Path homeDir) {
        return homeDir.resolve("handover.json");
    }

    Optional<String> candidate() throws IOException {
        return JsonFile.read(file, Pending.class).map(Pending::candidate);
    }

    void begin(String candidate) throws IOException {
        JsonFile.write(file, new Pending(candidate));
    }

    /** From now on nothing can start the server writable. */
    void barWrites() throws IOException {
        PgServer.writeStandbySignal(pgdata);
    }

    boolean areWritesBarred() {
        return Files.exists(PgServer.standbySignalIn(pgdata));
    }

    /** Also for a signal that is gone already: a killed agent may have removed it without a sync. */
    void allowWrites() throws IOException {
        Durable.delete(PgServer.standbySignalIn(pgdata));
    }

    void becomeStandby(Archive archive, Optional<FormerPrimary> directory) throws IOException {
        barWrites();
        if (directory.isPresent()) {
            directory.get().write(home);
        }
        ChainMark.clear(archive);
        home.updateNode(state -> state.withRole(Role.STANDBY));
    }
}
