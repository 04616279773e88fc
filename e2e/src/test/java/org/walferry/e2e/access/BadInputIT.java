package org.walferry.e2e.access;

import static org.assertj.core.api.Assertions.assertThat;

import com.github.luben.zstd.Zstd;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import com.google.protobuf.ByteString;
import io.grpc.Status;
import io.grpc.StatusException;
import io.grpc.stub.BlockingClientCall;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.Callable;
import org.apache.commons.compress.archivers.tar.TarArchiveEntry;
import org.apache.commons.compress.archivers.tar.TarArchiveOutputStream;
import org.apache.commons.compress.archivers.tar.TarConstants;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.walferry.core.archive.TestArchive;
import org.walferry.core.home.Home;
import org.walferry.core.json.Json;
import org.walferry.core.link.Transport;
import org.walferry.core.link.Wire;
import org.walferry.core.pack.Digest;
import org.walferry.core.pack.TailEncoder;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;
import org.walferry.proto.v1.BackupStep;
import org.walferry.proto.v1.Done;
import org.walferry.proto.v1.Heartbeat;
import org.walferry.proto.v1.Packet;
import org.walferry.proto.v1.PartHeader;
import org.walferry.proto.v1.Position;
import org.walferry.proto.v1.TailPiece;

/** The test holds the primary's identity, and sends a new standby what a sound primary never would. */
@Story
class BadInputIT {
    private static final int MEGABYTE = 1 << 20;
    private static final String BACKUP = "offered";

    @RegisterExtension
    final Lab lab = new Lab();

    private Node west;
    private Node vault;
    private Caller primary;
    private Caller primaryAtVault;
    private Caller otherMember;
    private String segment;
    private long number;
    private byte[] wal;

    @BeforeAll
    void startStandby() throws IOException, StatusException {
        Server server = SmallSegments.start(lab, lab.path("east-data"));
        segment = server.switchWal();
        number = Long.parseLong(segment.substring(16), 16);
        wal = Files.readAllBytes(server.pgdata().resolve("pg_wal/" + segment));
        Node east = lab.node("east").init(server);
        vault = lab.node("vault").joinArchiveOnly(east);
        west = lab.node("west")
                .env("WALFERRY_JAVA_OPTS", "-Xmx96m -XX:MaxDirectMemorySize=96m")
                .join(east)
                .run();
        primary = Caller.as(Home.open(east.home()).identity(), west, lab);
        primaryAtVault = Caller.as(Home.open(east.home()).identity(), vault, lab);
        otherMember = Caller.as(Home.open(vault.home()).identity(), west, lab);
        Wait.until(
                "the standby to start its chain",
                () -> primary.shipping()
                        .beat(Heartbeat.newBuilder().setOpenSegment(number).build())
                        .hasPosition());
    }

    @Order(1)
    @ParameterizedTest
    @ValueSource(strings = {"../../../escaped", "a/b", "..", "", "line\nbreak", "nul\0"})
    void aNameThatLeavesItsFolderIsRefused(String name) {
        assertRefused("letters, digits and dots", () -> primary.storeWal(name, Caller.packed(wal)));
        assertRefused("letters, digits and dots", () -> primary.fetch(name));
        assertRefused(
                "letters, digits and dashes",
                () -> Caller.conclude(
                        primary.shipping().storeBackup(),
                        List.of(BackupStep.newBuilder().setId(name).build())));
    }

    @Test
    @Order(2)
    void dataThatUnpacksBeyondItsDeclaredSizeIsRefused() throws IOException {
        Packet bomb = Packet.newBuilder()
                .setFrame(ByteString.copyFrom(Zstd.compress(new byte[64 * MEGABYTE])))
                .build();
        Packet frame = Caller.packed(wal).get(0);
        Packet smallDigest = Caller.packed(new byte[] {1}).get(1);

        assertRefused("does not unpack", () -> primary.storeWal("bomb", List.of(bomb)));
        assertRefused("unpacks to more than " + MEGABYTE, () -> primary.storeWal(segment, List.of(frame, frame)));
        assertRefused(
                "unpacks to more than " + MEGABYTE, () -> primary.storeWal("00000002.history", List.of(frame, frame)));
        assertRefused("does not match", () -> primary.storeWal("small", List.of(frame, smallDigest)));
        assertRefused("declared size", () -> sendTail(tailOf(8192).setLength(100)));
        assertRefused("does not fit", () -> sendTail(tailOf(8192).setPadding(MEGABYTE)));
    }

    @Test
    @Order(3)
    void aSegmentThatIsShortMisnamedOrAnotherClustersIsRefused() {
        byte[] foreign = wal.clone();
        foreign[24] ^= 1; // In the first page's system identifier.

        assertRefused("system identifier", () -> primary.storeWal(segment, Caller.packed(foreign)));
        assertRefused(
                "this cluster's segments have",
                () -> primary.storeWal(segment, Caller.packed(Arrays.copyOf(wal, MEGABYTE / 2))));
        assertRefused(
                "0000000100000000000000FF", () -> primary.storeWal("0000000100000000000000FF", Caller.packed(wal)));
        assertRefused("out of order", () -> Caller.conclude(primary.shipping().storeWal(), Caller.packed(wal)));
    }

    @Test
    @Order(4)
    void anOversizedMessageIsRefusedAndLogged() {
        String before = written();
        Packet oversized = Packet.newBuilder()
                .setFrame(ByteString.copyFrom(new byte[Transport.MAX_MESSAGE_BYTES + 1]))
                .build();

        Status refusal = Caller.refusalOf(() -> primary.storeWal("oversized", List.of(oversized)));

        assertThat(refusal.getCode()).isEqualTo(Status.Code.RESOURCE_EXHAUSTED);
        Wait.untilAsserted("nothing to be left", () -> assertThat(written()).isEqualTo(before));
        Wait.until("the log to tell", () -> west.log().contains("refused east: it sent a message of more than 2 MiB"));
    }

    @Test
    @Order(5)
    void callsBeyondTheLimitAreRefusedWhileThoseWithinItFitInMemory() throws Exception {
        List<Packet> packets = noise(3);
        List<BlockingClientCall<?, ?>> idle = new ArrayList<>();
        List<BlockingClientCall<Packet, Position>> uploads = new ArrayList<>();
        for (int call = 0; call < Transport.MAX_CALLS_FOR_A_MEMBER; call++) {
            idle.add(otherMember.shipping().storeTail());
            uploads.add(primary.shipping().storeWal());
            uploads.get(call).write(Caller.header("noise" + call));
        }
        Wait.until("all uploads to be open", () -> written().split("tmp/noise", -1).length > uploads.size());

        Status refusal = Caller.refusalOf(() -> primary.shipping().beat(Heartbeat.getDefaultInstance()));

        assertThat(refusal.getCode()).isEqualTo(Status.Code.RESOURCE_EXHAUSTED);
        assertThat(west.log()).contains("refused east: it has 32 calls open");
        for (Packet packet : packets) {
            for (BlockingClientCall<Packet, Position> upload : uploads) {
                upload.write(packet);
            }
        }
        for (BlockingClientCall<Packet, Position> upload : uploads) {
            assertThat(upload.read()).isNotNull();
        }
        idle.forEach(call -> call.cancel("done", null));
        assertThat(west.log()).doesNotContainIgnoringCase("memory");
    }

    @Test
    @Order(6)
    void fetchesThatNobodyReadsAreLimited() throws Exception {
        primary.storeWal("large", noise(12));
        List<BlockingClientCall<?, Packet>> unread = new ArrayList<>();
        for (int call = 1; call < Transport.MAX_CALLS_FOR_A_MEMBER; call++) {
            unread.add(primary.startFetch("large"));
        }

        int served = 0;
        for (BlockingClientCall<?, Packet> call : unread) {
            try {
                served += call.read().hasFrame() ? 1 : 0;
            } catch (StatusException refusal) {
                assertThat(refusal).hasMessageContaining("refused a fetch");
            }
        }

        assertThat(served).isEqualTo(8);
        unread.forEach(call -> call.cancel("done", null));
        Wait.until("room for a fetch", () -> !otherMember.fetch("noise0").isEmpty());
        assertThat(west.log()).doesNotContainIgnoringCase("memory");
    }

    @Test
    @Order(7)
    void aBackupWhosePathOrLinkLeavesItsFolderIsRefusedOnArrival() throws Exception {
        TarArchiveEntry link = new TarArchiveEntry("way-out", TarConstants.LF_SYMLINK);
        link.setLinkName(lab.dir().toString());
        Map<String, byte[]> parts = Map.of(
                "base/../../escaped leaves the data directory",
                tar(new TarArchiveEntry("base/../../escaped")),
                "pg_tblspc/7/escaped leaves its tablespace's folder",
                tar(new TarArchiveEntry("pg_tblspc/7/escaped")),
                "way-out is a link",
                tar(link, new TarArchiveEntry("way-out/escaped")));
        vault.run();

        for (Node member : List.of(west, vault)) {
            Caller caller = member == west ? primary : primaryAtVault;
            for (Map.Entry<String, byte[]> bad : parts.entrySet()) {
                BlockingClientCall<BackupStep, Done> steps = beginBackup(caller);
                Digest sound = sendPart(caller, 0, tar(new TarArchiveEntry("sound")));

                Status refusal = Caller.refusalOf(() -> sendPart(caller, 1, bad.getValue()));

                assertThat(refusal.getDescription()).contains(bad.getKey(), "HINT: ");
                assertThat(member.log()).contains(bad.getKey());
                assertThat(member.home().resolve("archive/backups")).isEmptyDirectory();
                assertThat(Caller.refusalOf(() -> describeBackup(steps, description(sound)))
                                .getDescription())
                        .as("going on without that part")
                        .contains(bad.getKey());
            }
        }
        vault.stopAgent();
    }

    @Order(8)
    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            id          | "../../escaped"                        | that of another backup
            parts       | []                                     | 1 to 1024 parts
            parts       | [{"size": 1, "sha256": "00"}]          | not the one it describes
            tablespaces | [{"oid": 7, "path": "/srv/../escaped"}] | not a plain absolute one
            tablespaces | [{"oid": 7, "path": "escaped"}]        | not a plain absolute one
            tablespaces | [{"oid": -7, "path": "/srv"}]          | OID is out of range
            start       | null                                   | lacks a field
            """)
    void aDescriptionThatNamesWhatItShouldNotIsRefused(String key, String value, String why) throws Exception {
        BlockingClientCall<BackupStep, Done> steps = beginBackup(primary);
        JsonObject description = description(sendPart(primary, 0, tar(new TarArchiveEntry("sound"))));
        description.add(key, JsonParser.parseString(value));

        assertThat(Caller.refusalOf(() -> describeBackup(steps, description)).getDescription())
                .contains(why, "HINT: ");

        assertThat(west.log()).contains(why);
        assertThat(west.home().resolve("archive/backups")).isEmptyDirectory();
    }

    @Test
    @Order(9)
    void aSeventhStreamOfTailIsRefusedUntilOneEnds() throws Exception {
        List<BlockingClientCall<TailPiece, Position>> streams = new ArrayList<>();
        while (streams.size() < 6) {
            BlockingClientCall<TailPiece, Position> stream = primary.shipping().storeTail();
            Caller.conclude(stream, List.of(tailOf(8192).build()));
            streams.add(stream);
        }

        assertRefused("too many are open", () -> sendTail(tailOf(8192)));

        streams.forEach(stream -> stream.cancel("done", null));
        Wait.until("room for a stream", () -> sendTail(tailOf(8192)).getDurableLsn() > 0);
    }

    @Test
    @Order(10)
    void soundWalIsStillTakenAfterAllThat() throws Exception {
        Wait.untilAsserted(
                "a tail to be taken",
                () -> assertThat(sendTail(tailOf(16384)).getDurableLsn()).isEqualTo(number * MEGABYTE + 16384));
        assertThat(primary.storeWal(segment, Caller.packed(wal)).getNextSegment())
                .isEqualTo(number + 1);

        assertThat(west.stored(segment)).isPresent();
        assertThat(west.log()).doesNotContain("\tat ", "internal error");
    }

    private void assertRefused(String why, Callable<?> call) {
        String before = written();

        assertThat(Caller.refusalOf(call).getDescription()).contains(why, "HINT: ");

        assertThat(written()).isEqualTo(before);
    }

    /** Every file in the standby's home, with its size. */
    private String written() {
        return Result.of("bash", "-c", "find \"$0\" -type f -printf '%P %s\\n' | sort", west.home())
                .out();
    }

    private static List<Packet> noise(int megabytes) throws IOException {
        byte[] noise = new byte[megabytes * MEGABYTE];
        new Random(1).nextBytes(noise);
        return Caller.packed(noise);
    }

    private TailPiece.Builder tailOf(int length) {
        try (TailEncoder encoder = new TailEncoder()) {
            encoder.input().put(wal, 0, length).flip();
            return TailPiece.newBuilder()
                    .setTimeline(1)
                    .setStartLsn(number * MEGABYTE)
                    .setLength(length)
                    .setPacked(ByteString.copyFrom(encoder.flush()));
        }
    }

    private Position sendTail(TailPiece.Builder piece) throws StatusException, InterruptedException {
        return Caller.conclude(primary.shipping().storeTail(), List.of(piece.build()));
    }

    private static byte[] tar(TarArchiveEntry... entries) throws IOException {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try (TarArchiveOutputStream tar = new TarArchiveOutputStream(bytes)) {
            for (TarArchiveEntry entry : entries) {
                tar.putArchiveEntry(entry);
                tar.closeArchiveEntry();
            }
        }
        return bytes.toByteArray();
    }

    private static BlockingClientCall<BackupStep, Done> beginBackup(Caller caller) throws Exception {
        BlockingClientCall<BackupStep, Done> steps = caller.shipping().storeBackup();
        Caller.conclude(steps, List.of(BackupStep.newBuilder().setId(BACKUP).build()));
        return steps;
    }

    private static Digest sendPart(Caller caller, int index, byte[] tar) throws Exception {
        List<Packet> packets = Caller.packed(tar);
        BlockingClientCall<Packet, Done> call = caller.shipping().storeBackupPart();
        call.write(Packet.newBuilder()
                .setPart(PartHeader.newBuilder().setBackupId(BACKUP).setIndex(index))
                .build());
        Caller.conclude(call, packets);
        return Wire.digest(packets.get(packets.size() - 1).getDigest());
    }

    private JsonObject description(Digest part) {
        return JsonParser.parseString(Json.write(TestArchive.describe(BACKUP, 1, number, Instant.now(), part)))
                .getAsJsonObject();
    }

    private static Done describeBackup(BlockingClientCall<BackupStep, Done> steps, JsonObject description)
            throws Exception {
        return Caller.conclude(
                steps,
                List.of(BackupStep.newBuilder()
                        .setInfoJson(description.toString())
                        .build()));
    }
}
