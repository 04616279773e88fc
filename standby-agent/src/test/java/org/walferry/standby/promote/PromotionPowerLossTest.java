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
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.protocol.ReceivedWal;
import org.walferry.cluster.protocol.RoleState;
import org.walferry.cluster.store.Roles;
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
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalBuilder;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.recovery.replay.TriggerFile;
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
                        NodeState.of("west", Role.STANDBY, address, null, Map.of()),
                        WEST,
                        new Roster("cluster", FACTS, "east", 1, 1, members, 0, null))
                .archive();
        Roles.migrate(Home.open(root.resolve("home")));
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
        Roles roles = Roles.open(home);
        Node node = new Node(home, home.archive(), roles, null, null, new Problems(), null, Clock.SYSTEM);
        TriggerFile trigger = new TriggerFile(home.settings().triggerFile());
        PgServer server = new PgServer(new ServerSpec(root.resolve("pgdata"), root, 1, null));
        try (ReceivedChain chain = new ReceivedChain(node.archive(), new Signal())) {
            if (roles.state().role() instanceof RoleState.Standby) {
                roles.report(new Event.PromoteOrdered(
                        roles.roster().term(), Decision.Mode.TARGET, false, TARGET, Event.Sighting.NOTHING));
                trigger.write(TriggerFile.Word.SMART);
                promise.accept("ordered");
            }
            Decision decision = roles.state().decision().orElse(null);
            if (decision != null) {
                promise.accept("opened");
                roles.report(new Event.MembersAsked(decision.stamp(), Set.copyOf(roles.others()), Map.of()));
                ReceivedWal wal = new ReceivedWal(TimelineHistory.first(), Lsn.ZERO, Lsn.ZERO);
                roles.report(new Event.ReplicaObserved(Event.Trigger.SMART, Event.Recovery.WRITABLE, 2, wal));
                // After a kill the chain may have dropped it already, which needs no sync: its segment is stored.
                boolean hasTail = !TailFile.segmentsIn(node.archive()).isEmpty();
                new PromotionFinalizer(node, server, chain).finish(decision, 2, Instant.now(), trigger);
                roles.report(new Event.Finalized());
                promise.accept("primary");
                if (hasTail) {
                    promise.accept("tail removed");
                }
            }
        }
    }

    /** The marker and the role in {@code node.json} are copies, which the agent repairs when it starts. A term of one's own is in {@code role.json} too. */
    @Override
    protected List<String> spareSyncs() {
        return List.of(
                "JsonFile.write in RoleFiles.mark",
                "Durable.delete in RoleFiles.unmark",
                "JsonFile.write in Home.updateNodeLocked",
                "JsonFile.write in RoleFiles.mark",
                "JsonFile.write in RoleFiles.write");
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
        MemberState state = Roles.read(home);
        if ((promised.contains("ordered") && !state.isPrimary()) || Files.exists(trigger)) {
            assertThat(home.dir().resolve("promotion.json"))
                    .as("what the hook goes by")
                    .exists();
            assertThat(state.decision().map(Decision::target))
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
        if (state.isPrimary()) {
            assertThat(archive.history(2).endOf(1)).contains(SIZE.startOf(6));
            assertThat(PromotionReport.newest(home.dir())).isPresent();
        }
        if (promised.contains("primary") || state.isPrimary()) {
            assertThat(state.isPrimary()).isTrue();
            assertThat(home.roster()).returns("west", Roster::primary).returns(2, Roster::timeline);

            assertThat(archive.segments()).containsExactly(LAST_WHOLE);

            assertThat(AutoConf.read(root.resolve("pgdata"))).doesNotContainKey("recovery_target_xid");
            assertThat(trigger).doesNotExist();
        }
    }
}
