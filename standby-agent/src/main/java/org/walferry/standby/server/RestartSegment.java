package org.walferry.standby.server;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.home.Home;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.wal.ControlFile;

/** Where a standby's replay would begin again, and so from where WAL must be kept for it. */
public final class RestartSegment {
    private RestartSegment() {}

    /** The oldest segment that this standby's server could still ask for; zero while that is not known. */
    public static long of(Home home, Archive archive) throws IOException {
        Optional<ChainMark> mark = ChainMark.read(archive).filter(ChainMark::seeded);
        Optional<PgServer> server = home.server();
        if (mark.isEmpty() || server.isEmpty()) {
            return mark.map(ChainMark::next).orElse(0L);
        }
        Path pgdata = server.get().pgdata();
        if (Files.exists(pgdata.resolve("backup_label")) || !ControlFile.existsIn(pgdata)) {
            return mark.get().first();
        }
        return archive.facts().segmentSize().numberOf(ControlFile.read(pgdata).redo());
    }
}
