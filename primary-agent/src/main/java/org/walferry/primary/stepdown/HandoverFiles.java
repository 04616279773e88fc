package org.walferry.primary.stepdown;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.disk.Durable;
import org.walferry.core.home.FormerPrimary;
import org.walferry.core.home.Home;
import org.walferry.core.postgres.PgServer;

/** What a switchover writes on the primary, apart from its role. */
final class HandoverFiles {
    private final Home home;
    private final Path pgdata;

    HandoverFiles(Home home, Path pgdata) {
        this.home = home;
        this.pgdata = pgdata;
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
    }
}
