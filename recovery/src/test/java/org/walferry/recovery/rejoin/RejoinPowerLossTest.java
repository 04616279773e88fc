package org.walferry.recovery.rejoin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.walferry.core.wal.WalBuilder.SIZE;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import org.walferry.cluster.protocol.RoleState;
import org.walferry.cluster.store.Roles;
import org.walferry.core.Progress;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.archive.TailFile;
import org.walferry.core.archive.TailWriter;
import org.walferry.core.archive.TestArchive;
import org.walferry.core.backup.BackupStore;
import org.walferry.core.compression.CompressedFile;
import org.walferry.core.home.Home;
import org.walferry.core.home.Homes;
import org.walferry.core.link.Peers;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.ServerSpec;
import org.walferry.core.powerloss.PowerLossScenario;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalBuilder;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.proto.v1.ServerLocation;

/**
 * A standby rejoins a primary that came back from a snapshot: a segment, a backup and the tail differ, and the data
 * directory is emptied. The WAL is saved before the journal begins, and all else happens while that stands.
 */
class RejoinPowerLossTest extends PowerLossScenario {
    private static final Instant NOON = Instant.parse("2026-03-01T12:00:00Z");
    private static final Segment DIFFERING = SIZE.segment(1, 6);
    private static final Segment OPEN = SIZE.segment(1, 7);

    private final WalBuilder ours = new WalBuilder(6);
    private final WalBuilder theirs = new WalBuilder(6);
    private int attempts;

    RejoinPowerLossTest() {
        List.of(ours, theirs).forEach(wal -> wal.commit(7, NOON));
        ours.commit(8, NOON.plusSeconds(1));
        ours.switchSegment();
        ours.commit(9, NOON.plusSeconds(2));
        ours.filler(1 << 16);
    }

    @Override
    protected void prepare(Path root) throws IOException {
        attempts = 0;
        Home home = Homes.west(root.resolve("home"));
        Roles.migrate(home);
        TestArchive stored = new TestArchive(home.archive());
        stored.store(ours, 6, 6);
        stored.backup("20260301T120003Z", 1, 7, NOON);
        new ChainMark(1, 6, 7, true).write(stored.archive());
        try (TailWriter writer = new TailWriter(stored.archive(), OPEN)) {
            writer.append(0, ByteBuffer.wrap(ours.segment(7), 0, SIZE.offsetOf(ours.end())), 0);
        }
        Files.writeString(Files.createDirectories(root.resolve("host/data")).resolve("table"), "own");
    }

    @Override
    protected void write(Path root, Consumer<String> promise) throws IOException, InterruptedException {
        rejoin(root, "attempt-" + ++attempts);
        promise.accept("rejoined");
    }

    /** Only the marker's name is ever read, and an emptied data directory is synced once more. */
    @Override
    protected List<String> spareSyncs() {
        return List.of("JsonFile.write in RoleFiles.mark", "Durable.move in Trees.moveInto");
    }

    @Override
    protected void check(Path root, Set<String> promised) throws IOException, InterruptedException {
        Home home = Home.open(root.resolve("home"));
        Archive archive = home.archive();
        if (!promised.isEmpty()) {
            assertThat(home.dir().resolve("rejoin.json")).doesNotExist();
        }
        if (Roles.read(home).role() instanceof RoleState.Rejoining) {
            assertThat(home.dir().resolve("rejoin.json")).exists();
            assertWalIsSaved(root);
            rejoin(root, "resumed");
        } else if (promised.isEmpty() && ChainMark.read(archive).isPresent()) {
            assertThat(archive.has(DIFFERING)).isTrue();
            assertThat(TailFile.segmentsIn(archive)).containsExactly(OPEN);
            assertThat(new BackupStore(archive).all()).hasSize(1);
            assertThat(root.resolve("host/data/table")).hasContent("own");
            return;
        }
        assertWalIsSaved(root);
        assertThat(ChainMark.read(archive)).isEmpty();
        assertThat(archive.segments()).isEmpty();
        assertThat(TailFile.segmentsIn(archive)).isEmpty();
        assertThat(new BackupStore(archive).all()).isEmpty();
        assertThat(root.resolve("host/data")).isEmptyDirectory();
        assertThat(root.resolve("host")).isDirectoryRecursivelyContaining("glob:**/data.attempt-*/table");
        assertThat(root.resolve("home/archive/aside"))
                .isDirectoryRecursivelyContaining("glob:**/differing-*/backup.json")
                .isDirectoryRecursivelyContaining("glob:**/differing-*" + DIFFERING + ".zst")
                .isDirectoryRecursivelyContaining("glob:**/tail/" + OPEN + ".tail");
    }

    /** By the first attempt or, if that was killed before its journal, by the second. */
    private void assertWalIsSaved(Path root) {
        assertThat(List.of("attempt-1", "attempt-2")).anySatisfy(label -> {
            Path folder = root.resolve("home/archive/aside/" + label + "/wal");
            assertThat(folder.resolve("commits.tsv")).content().contains("\n8\t", "\n9\t");
            for (Segment segment : List.of(DIFFERING, OPEN)) {
                Path saved = folder.resolve(segment + ".zst");
                assertThatCode(() -> CompressedFile.verify(saved, segment.text()))
                        .doesNotThrowAnyException();
            }
        });
    }

    private void rejoin(Path root, String label) throws IOException, InterruptedException {
        Home home = Home.open(root.resolve("home"));
        Roles roles = Roles.open(home);
        Primary primary = new Primary(
                home.roster().member("east").orElseThrow(),
                ServerLocation.getDefaultInstance(),
                new PrimaryLineage(TimelineHistory.first(), ""),
                new PlayedPrimary(theirs, 0));
        PgServer server = new PgServer(new ServerSpec(root.resolve("host/data"), root, 1, null));
        try (Peers peers = new Peers(roles)) {
            new Rejoin(home, roles, peers, line -> {}, Progress.NONE)
                    .carryOut(primary, Optional.of(server), false, label);
        }
    }
}
