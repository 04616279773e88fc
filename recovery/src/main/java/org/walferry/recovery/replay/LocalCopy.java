package org.walferry.recovery.replay;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import org.walferry.core.archive.Archive;
import org.walferry.core.compression.DamagedFileException;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.WalComparison;
import org.walferry.core.wal.WalDirectory;
import org.walferry.core.wal.WalName.Segment;

/**
 * The server's own file of the last segment. A stream fills it from the tail, so it has more than the tail only if that
 * has lost its end since. Delivering the tail would then overwrite WAL that the server may have replayed.
 */
final class LocalCopy {
    private final Archive archive;
    private final WalDirectory pgWal;
    private Lsn comparedAt = Lsn.ZERO;
    private boolean longer;

    LocalCopy(Archive archive, Path pgdata) {
        this.archive = archive;
        pgWal = WalDirectory.of(pgdata, archive.facts());
    }

    boolean exists(Segment segment) throws IOException {
        return pgWal.holds(segment);
    }

    /** Whether it begins with all that was received of the segment, and has whole records after that. */
    boolean goesBeyond(Received received, Segment segment) throws IOException {
        if (!received.end().equals(comparedAt)) {
            longer = exists(segment) && pgWal.endOf(segment).isAfter(received.end()) && beginsWith(received, segment);
            comparedAt = received.end();
        }
        return longer;
    }

    private boolean beginsWith(Received received, Segment segment) throws IOException {
        long number = archive.facts().segmentSize().numberOf(segment);
        try (InputStream tail = received.open(archive, number).orElseThrow();
                InputStream local = Files.newInputStream(pgWal.pathOf(segment))) {
            return WalComparison.firstDifference(tail, local).isEmpty();
        } catch (DamagedFileException | NoSuchFileException forTheDeliveryToReport) {
            return false;
        }
    }
}
