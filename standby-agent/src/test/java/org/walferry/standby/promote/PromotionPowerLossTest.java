package org.walferry.standby.promote;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.core.wal.WalBuilder.FACTS;
import static org.walferry.core.wal.WalBuilder.SIZE;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.protocol.Decision;
import org.walferry.core.Clock;
import org.walferry.core.Problems;
import org.walferry.core.Signal;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.archive.TailFile;
import org.walferry.core.archive.TailWriter;
import org.walferry.core.archive.TestArchive;
import org.walferry.core.home.Home;
import org.walferry.core.home.NodeState;
import org.walferry.core.home.Role;
import org.walferry.core.link.Membership;
import org.walferry.core.members.Identity;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.postgres.AutoConf;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.ServerSpec;
import org.walferry.core.powerloss.PowerLossScenario;
import org.walferry.core.settings.HostPort;
import org.walferry.core.settings.Settings;
import org.walferry.core.status.PromotionReport;
import org.walferry.core.wal.WalBuilder;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.recovery.replay.TriggerFile;
import org.walferry.standby.receive.Gate;
import org.walferry.standby.receive.ReceivedChain;

/** Everything that a promotion writes, from the decision to the change of role. PostgreSQL's part is laid out beforehand. */
class PromotionPowerLossTest extends PowerLossScenario {
    private static final Identity WEST = Identity.generate("west");
    private static final Identity EAST = Identity.generate("east");
    private static final Segment LAST_WHOLE = SIZE.segment(1, 5);
    private static final Segment BEYOND_HOLE = SIZE.segment(1, 8);
    private static final Map<String, String> TARGET = Map.of("recovery_target_xid", "7");

    @Override
    protected void prepare(Path root) throws IOException {
        Path pgWal = Files.createDirectories(root.resolve("pgdata/pg_wal"));
        Files.writeString(pgWal.resolve("00000002.history"), "1\t" + SIZE.startOf(6) + "\tpromoted\n");
        Files.createFile(pgWal.resolve(SIZE.segment(2, 6).text()));
        Files.writeString(root.resolve("pgdata/postgresql.auto.conf"), "recovery_target_xid = '7'\n");
        // In a directory of its own, where no other file's sync covers for the trigger's.
        Files.createDirectory(root.resolve("triggers"));
        Files.writeString(
                Files.createDirectory(root.resolve("home")).resolve(Settings.FILE_NAME),
                "trigger_file = '../triggers/go'");

        HostPort address = HostPort.parse("127.0.0.1:1");
        List<Member> members = List.of(
                new Member("east", address, EAST.encodedCertificate()),
                new Member("west", HostPort.parse("127.0.0.1:2"), WEST.encodedCertificate()));
        Archive archive = Home.create(
                        root.resolve("home"),
                        new NodeState(NodeState.FORMAT, "west", Role.STANDBY, address, null, Map.of()),
                        WEST,
                        new Roster("cluster", FACTS, "east", 1, 1, members))
                .archive();
        new ChainMark(1, 5, 5, true).write(archive);
        new TestArchive(archive).storeIdle(1, 8, 8);
        WalBuilder wal = new WalBuilder(5);
        wal.commit(7, Instant.parse("2026-03-01T12:00:00Z"));
        try (TailWriter tail = new TailWriter(archive, LAST_WHOLE)) {
            tail.append(0, ByteBuffer.wrap(wal.segment(5), 0, 1 << 16), SIZE.bytes() - (1 << 16));
        }
    }

    @Override
    protected void write(Path root, Consumer<String> promise) throws IOException {
        Home home = Home.open(root.resolve("home"));
        Membership membership = new Membership(home);
        Node node =
                new Node(home, home.archive(), membership, null, null, new Problems(), null, Clock.SYSTEM, () -> {});
        PgServer server = new PgServer(new ServerSpec(root.resolve("pgdata"), root, 1, null));
        try (ReceivedChain chain = new ReceivedChain(node.archive(), new Signal())) {
            if (Decision.read(home.dir()).isEmpty()) {
                Gate gate = new Gate(home.dir(), membership);
                new Promotion(node, server, chain, gate, null, null, null, new Signal())
                        .order(Decision.Mode.TARGET, false, TARGET);
                promise.accept("ordered");
            }
            if (home.node().role() == Role.STANDBY) {
                promise.accept("opened");
                // After a kill the chain may have dropped it already, which needs no sync: its segment is stored.
                boolean hasTail = !TailFile.segmentsIn(node.archive()).isEmpty();
                new PromotionFinalizer(node, server, chain)
                        .finish(
                                Decision.read(home.dir()).orElseThrow(),
                                2,
                                Instant.now(),
                                new TriggerFile(home.settings().triggerFile()));
                promise.accept("primary");
                if (hasTail) {
                    promise.accept("tail removed");
                }
            }
        }
    }

    @Override
    protected void check(Path root, Set<String> promised) throws IOException {
        Home home = Home.open(root.resolve("home"));
        Archive archive = home.archive();
        Path trigger = home.settings().triggerFile();

        assertThat(
                        archive.has(LAST_WHOLE)
                                ? archive.verify(LAST_WHOLE).size()
                                : new TailFile(archive, LAST_WHOLE).inspect().length())
                .isEqualTo(SIZE.bytes());
        try (Stream<Path> files = Files.walk(new TestArchive(archive).dir())) {
            assertThat(files).anyMatch(file -> file.toString().endsWith(BEYOND_HOLE + ".zst"));
        }
        if (promised.contains("ordered") || Files.exists(trigger)) {
            assertThat(Decision.read(home.dir()).map(Decision::target))
                    .as("a lone trigger would run past the target")
                    .contains(TARGET);
        }
        if (promised.contains("ordered") && !promised.contains("opened")) {
            assertThat(trigger)
                    .as("without its trigger the promotion is cancelled")
                    .hasContent("smart\n");
        }
        if (promised.contains("tail removed")) {
            assertThat(TailFile.segmentsIn(archive)).isEmpty();
        }
        if (home.roster().timeline() == 2) {
            assertThat(archive.history(2).endOf(1)).contains(SIZE.startOf(6));
            assertThat(PromotionReport.newest(home.dir())).isPresent();
        }
        if (promised.contains("primary") || home.node().role() == Role.PRIMARY) {
            assertThat(home.node().role()).isEqualTo(Role.PRIMARY);
            assertThat(home.roster()).returns("west", Roster::primary).returns(2, Roster::timeline);

            assertThat(archive.segments()).containsExactly(LAST_WHOLE);

            assertThat(AutoConf.read(root.resolve("pgdata"))).doesNotContainKey("recovery_target_xid");
            assertThat(trigger).doesNotExist();
        }
    }
}
