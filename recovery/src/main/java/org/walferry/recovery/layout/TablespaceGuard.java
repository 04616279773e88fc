package org.walferry.recovery.layout;

import java.io.IOException;
import java.io.InputStream;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.walferry.core.wal.ClusterFacts;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.RecordHopper;
import org.walferry.core.wal.RecordHopper.Found;
import org.walferry.core.wal.SegmentStream;
import org.walferry.core.wal.TablespaceRecord;

/**
 * Keeps a replayed CREATE TABLESPACE from failing on a missing directory, and from writing into
 * another server's.
 *
 * <p>It gives the tablespace a location and a link before PostgreSQL sees the record. Where that
 * location is not the one in the record, it blanks the path in the delivered copy; the stored WAL
 * stays as it is. PostgreSQL takes a blank path for a tablespace that lives in pg_tblspc itself,
 * and so uses the link that it finds there. A record that spans two segments is always blanked,
 * because its first half must be delivered before its path is known.
 */
public final class TablespaceGuard {
    private static final int CATALOG_VERSION_OFFSET = 12;

    private final TablespacePlaces places;
    private final ClusterFacts cluster;

    // Replay mostly goes forward, which saves reading the previous segment again.
    private long lastNumber = Long.MIN_VALUE;
    private @Nullable Found lastCut;

    /** Only a side copy should set {@code alwaysRelocate}; see {@link Destination#sideCopy}. */
    public TablespaceGuard(Path pgdata, ClusterFacts cluster, Map<String, String> tablespaces, boolean alwaysRelocate) {
        this.places = new TablespacePlaces(new Destination(pgdata, tablespaces, alwaysRelocate));
        this.cluster = cluster;
    }

    /** Call once on each freshly decompressed segment or padded tail, just before it is delivered. */
    public synchronized void prepare(Path decompressedSegment, long number, SegmentStream.Source stored)
            throws IOException {
        prepare(decompressedSegment, number, find(decompressedSegment, number, () -> cutAtEndOf(number - 1, stored)));
    }

    /** The reading that {@link #prepare} needs. It changes nothing, so it can be done before the server asks. */
    public RecordHopper find(Path decompressedSegment, long number, RecordHopper.Earlier earlier) throws IOException {
        try (InputStream segment = Files.newInputStream(decompressedSegment)) {
            return RecordHopper.over(cluster, number, segment, earlier);
        }
    }

    /** With what {@link #find} has found in this very file. */
    public synchronized void prepare(Path decompressedSegment, long number, RecordHopper records) throws IOException {
        Lsn start = cluster.segmentSize().startOf(number);
        for (Found found : records.whole()) {
            TablespaceRecord record = new TablespaceRecord(found.bytes());
            if (record.isSound()
                    && (relocate(record, found.lsn()) || found.lsn().isBefore(start))) {
                writeBlanked(found, decompressedSegment, start);
            }
        }
        Found cut = records.cut();
        if (cut != null && cut.isTablespace()) {
            writeBlanked(cut, decompressedSegment, start);
        }
        lastNumber = number;
        lastCut = cut;
    }

    /** After a padded tail, whose segment will end otherwise. */
    public synchronized void forgetLastEnd() {
        lastNumber = Long.MIN_VALUE;
    }

    /** The start of the short record that this segment's end cuts, if there is one. */
    public synchronized @Nullable Found cutAtEndOf(long number, SegmentStream.Source stored) throws IOException {
        if (number == lastNumber) {
            return lastCut;
        }
        Optional<InputStream> content = stored.open(number);
        if (content.isEmpty()) {
            return null;
        }
        try (InputStream segment = content.get()) {
            return RecordHopper.over(cluster, number, segment, () -> null).cut();
        }
    }

    /** Makes the location and the link. True if the location is not the one in the record. */
    private boolean relocate(TablespaceRecord record, Lsn lsn) throws IOException {
        Path pgdata = places.pgdata();
        boolean neverReplayedAgain = !Files.exists(pgdata.resolve("backup_label"))
                && lsn.isBefore(ControlFile.read(pgdata).redo());
        if (neverReplayedAgain) {
            return false;
        }
        int catalogVersion = ByteBuffer.wrap(Files.readAllBytes(pgdata.resolve("global/pg_control")))
                .order(ByteOrder.nativeOrder())
                .getInt(CATALOG_VERSION_OFFSET);
        String versionFolder = "PG_" + cluster.major() + "_" + catalogVersion;
        return !places.place(record.oid(), record.path(), versionFolder).equals(Path.of(record.path()));
    }

    private static void writeBlanked(Found found, Path segment, Lsn start) throws IOException {
        byte[] bytes = found.bytes().clone();
        new TablespaceRecord(bytes).blank();
        try (RandomAccessFile file = new RandomAccessFile(segment.toFile(), "rw")) {
            if (!found.lsn().isBefore(start)) {
                file.seek(found.lsn().minus(start));
                file.write(bytes, 0, found.headBytes());
            }
            file.seek(found.restLsn().minus(start));
            file.write(bytes, found.headBytes(), bytes.length - found.headBytes());
        }
    }
}
