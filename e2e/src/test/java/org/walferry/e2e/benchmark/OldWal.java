package org.walferry.e2e.benchmark;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.TestArchive;
import org.walferry.core.wal.ClusterFacts;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.WalBuilder;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.e2e.harness.Account;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Server;

/** A made-up past for a real cluster: valid 1 MiB segments of one commit each, after a token backup that keeps them. */
final class OldWal {
    private static final SegmentSize SIZE = WalBuilder.SIZE;
    private static final long SPARE_SEGMENTS = 16;

    private OldWal() {}

    /** A stopped server whose WAL starts far enough on to leave room for that past. */
    static Server serverAfter(int segments, Lab lab) {
        Server server = Rig.withSegmentsOf(1, lab);
        lab.exec(
                        server.postgres().program("pg_resetwal"),
                        "-l",
                        SIZE.segment(1, segments + SPARE_SEGMENTS),
                        server.pgdata())
                .ok();
        return server;
    }

    /** Fills the stopped node's archive backwards from its first real segment. */
    static void store(Rig rig, Node node, int segments) throws IOException {
        ClusterFacts facts = ControlFile.read(rig.primary().pgdata()).facts();
        Archive archive = Archive.open(node.home().resolve("archive"), facts);
        long end;
        try (Stream<Segment> real = archive.segments()) {
            end = SIZE.numberOf(real.findFirst().orElseThrow());
        }
        Instant longAgo = Instant.now().minusSeconds(segments + 3600L);
        // Built in memory, where an fsync for each file costs nothing.
        Path draft = Files.createTempDirectory(Path.of("/dev/shm"), "walferry-benchmark");
        try {
            Archive past = Archive.open(draft, facts);
            new TestArchive(past).backup("20000101T000000Z", 1, end - segments, longAgo);
            LongStream.range(0, segments)
                    .parallel()
                    .forEach(i -> storeOne(past, end - segments + i, longAgo.plusSeconds(i)));
            Result.of("cp", "-a", draft.resolve("wal"), draft.resolve("backups"), new TestArchive(archive).dir())
                    .ok();
        } finally {
            Result.of("rm", "-rf", draft);
        }
        Account.give(new TestArchive(archive).dir());
    }

    private static void storeOne(Archive archive, long number, Instant time) {
        WalBuilder wal = new WalBuilder(archive.facts(), number);
        wal.commit(number, time);
        wal.switchSegment();
        try {
            archive.store(SIZE.segment(1, number), wal.segment(number));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
