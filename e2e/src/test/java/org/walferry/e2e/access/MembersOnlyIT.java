package org.walferry.e2e.access;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import io.grpc.Status;
import io.grpc.netty.GrpcSslContexts;
import io.grpc.netty.NettyChannelBuilder;
import io.netty.handler.ssl.util.InsecureTrustManagerFactory;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.core.home.Home;
import org.walferry.core.json.Json;
import org.walferry.core.members.Identity;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;
import org.walferry.node.setup.Invite;
import org.walferry.proto.v1.BackupStep;
import org.walferry.proto.v1.Description;
import org.walferry.proto.v1.Heartbeat;
import org.walferry.proto.v1.Introduction;
import org.walferry.proto.v1.Packet;
import org.walferry.proto.v1.PeerGrpc;
import org.walferry.proto.v1.TailPiece;

/** Who gets in at an agent's port. */
@Story
class MembersOnlyIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;
    private Identity guest;
    private String segment;

    @BeforeAll
    void startCluster() throws IOException {
        east = lab.node("east").init(SmallSegments.start(lab, lab.path("east-data")));
        guest = Invite.read(east.invite(lab.node("guest"))).identity();
        west = lab.node("west").joinArchiveOnly(east.run()).run();
        SmallSegments.awaitProtection(east);
        segment = east.server().ship();
    }

    @Test
    @Order(1)
    void aCallerWithoutACertificateIsRefusedAndLogged() throws IOException {
        Caller anonymous = Caller.over(
                NettyChannelBuilder.forAddress("127.0.0.1", west.port())
                        .sslContext(GrpcSslContexts.forClient()
                                .trustManager(InsecureTrustManagerFactory.INSTANCE)
                                .build())
                        .build(),
                lab);

        assertShutOut(anonymous);

        awaitLog(west, "refused a connection: it showed no member's certificate");
    }

    @Test
    @Order(2)
    void thereIsNoPlainTextMode() {
        assertShutOut(Caller.over(
                NettyChannelBuilder.forAddress("127.0.0.1", east.port())
                        .usePlaintext()
                        .build(),
                lab));

        awaitLog(east, "refused a connection: it showed no member's certificate");
    }

    @Test
    @Order(3)
    void anotherClustersCertificateIsRefusedAndLoggedThoughItBearsThePrimarysName() throws IOException {
        assertShutOut(Caller.as(Identity.generate("east"), west, lab));

        awaitLog(west, "refused a connection as CN=east: its certificate is not a member's");
    }

    @Test
    @Order(4)
    void aMemberThatIsNotThePrimaryMayFetchButNotShip() throws Exception {
        Caller member = Caller.as(guest, west, lab);
        assertThat(member.fetch(segment)).isNotEmpty();

        List<Callable<?>> calls = List.of(
                () -> member.shipping().beat(Heartbeat.getDefaultInstance()),
                () -> member.storeWal("note", Caller.compressed(new byte[] {1})),
                () -> Caller.conclude(member.shipping().storeTail(), List.of(TailPiece.getDefaultInstance())),
                () -> Caller.conclude(
                        member.shipping().storeBackup(),
                        List.of(BackupStep.newBuilder().setId("mine").build())),
                () -> Caller.conclude(member.shipping().storeBackupPart(), List.of(Packet.getDefaultInstance())));

        for (Callable<?> call : calls) {
            assertThat(Caller.refusalOf(call).getDescription()).contains("refused guest, which is not the primary");
        }
        awaitLog(west, "guest, which is not the primary");
        assertThat(west.stored("note")).isEmpty();
        assertThat(west.home().resolve("archive/backups/mine")).doesNotExist();
    }

    @Test
    @Order(5)
    void aStandbysWordAloneChangesNoListWithoutARecordOfTheChange() throws Exception {
        Home home = Home.open(west.home());
        Roster before = home.roster();
        Member friend = new Member(
                "friend",
                before.member("guest").orElseThrow().address(),
                Identity.generate("friend").encodedCertificate());

        JsonObject bare =
                JsonParser.parseString(Json.write(before.with(friend))).getAsJsonObject();
        assertThat(bare.remove("changes")).isNotNull();

        PeerGrpc.newBlockingV2Stub(Caller.as(guest, west, lab).channel())
                .describe(
                        Introduction.newBuilder().setRosterJson(bare.toString()).build());

        assertThat(home.roster().members()).isEqualTo(before.members());
    }

    @Test
    @Order(6)
    void aRemovedMemberIsRefusedEverywhereEvenOnAnOpenConnection() throws Exception {
        Map<Node, Caller> open = Map.of(east, Caller.as(guest, east, lab), west, Caller.as(guest, west, lab));
        for (Caller caller : open.values()) {
            assertThat(caller.fetch(segment)).isNotEmpty();
        }

        String guestsList = Json.write(Home.open(east.home()).roster());
        east.walferry("remove", "guest").ok();

        for (Node node : List.of(east, west)) {
            Wait.untilAsserted(
                    node.name() + " to refuse",
                    () -> assertThat(Caller.refusalOf(() -> open.get(node).fetch(segment))
                                    .getCode())
                            .isEqualTo(Status.Code.PERMISSION_DENIED));
            // A new connection may resume its TLS session, and is then refused at its first call.
            Caller again = Caller.as(guest, node, lab);
            assertThat(Caller.refusalOf(() -> again.fetch(segment)).getCode())
                    .isIn(Status.Code.PERMISSION_DENIED, Status.Code.UNAVAILABLE, Status.Code.UNKNOWN);
            awaitLog(node, "refused a call: it is not from a member");

            Description told = PeerGrpc.newBlockingV2Stub(again.channel())
                    .describe(
                            Introduction.newBuilder().setRosterJson(guestsList).build());
            assertThat(Json.read(told.getRosterJson(), Roster.class).removedWith(guest.encodedCertificate()))
                    .isPresent();
            assertThat(told.toBuilder().clearRosterJson().build())
                    .as("it is told that it is out, and nothing else")
                    .isEqualTo(Description.getDefaultInstance());
            assertThat(Home.open(node.home()).roster().member("guest")).isEmpty();
        }
    }

    @Test
    @Order(7)
    void localControlIsTheOwnersAlone() {
        for (Node node : List.of(east, west)) {
            assertThat(Result.of("find", node.home(), "-perm", "/077").ok().out())
                    .isEmpty();
        }
    }

    /** A failed handshake reaches the caller as a link that is down. */
    private void assertShutOut(Caller stranger) {
        assertThat(Caller.refusalOf(() -> stranger.fetch(segment)).getCode())
                .isIn(Status.Code.UNAVAILABLE, Status.Code.UNKNOWN);
    }

    private static void awaitLog(Node node, String text) {
        Wait.untilAsserted(node.name() + "'s log", () -> assertThat(node.log()).contains(text));
    }
}
