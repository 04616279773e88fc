package org.walferry.e2e.access;

import static org.assertj.core.api.Assertions.assertThat;

import com.github.luben.zstd.Zstd;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import com.google.protobuf.ByteString;
import io.grpc.Status;
import io.grpc.stub.BlockingClientCall;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.time.Instant;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.apache.commons.compress.archivers.tar.TarArchiveEntry;
import org.apache.commons.compress.archivers.tar.TarArchiveOutputStream;
import org.apache.commons.compress.archivers.tar.TarConstants;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.walferry.core.archive.TestArchive;
import org.walferry.core.compression.Digest;
import org.walferry.core.json.Json;
import org.walferry.core.link.Wire;
import org.walferry.e2e.harness.Node;
import org.walferry.proto.v1.BackupStep;
import org.walferry.proto.v1.Done;
import org.walferry.proto.v1.Packet;
import org.walferry.proto.v1.PartHeader;

/** Content that a sound primary would never send. */
class BadInputIT extends PosingAsPrimary {
    private static final String BACKUP = "offered";

    @Order(1)
    @ParameterizedTest
    @ValueSource(strings = {"../../../escaped", "a/b", "..", "", "line\nbreak", "nul\0"})
    void aNameThatLeavesItsFolderIsRefused(String name) {
        assertRefused("letters, digits and dots", () -> primary.storeWal(name, Caller.compressed(wal)));
        assertRefused("letters, digits and dots", () -> primary.fetch(name));
        assertRefused(
                "letters, digits and dashes",
                () -> Caller.conclude(
                        primary.shipping().storeBackup(),
                        List.of(BackupStep.newBuilder().setId(name).build())));
    }

    @Test
    @Order(2)
    void dataThatDecompressesBeyondItsDeclaredSizeIsRefused() throws IOException {
        Packet bomb = Packet.newBuilder()
                .setFrame(ByteString.copyFrom(Zstd.compress(new byte[64 * MEGABYTE])))
                .build();
        Packet frame = Caller.compressed(wal).get(0);
        Packet smallDigest = Caller.compressed(new byte[] {1}).get(1);

        assertRefused("does not decompress", () -> primary.storeWal("bomb", List.of(bomb)));
        assertRefused("decompresses to more than " + MEGABYTE, () -> primary.storeWal(segment, List.of(frame, frame)));
        assertRefused(
                "decompresses to more than " + MEGABYTE,
                () -> primary.storeWal("00000002.history", List.of(frame, frame)));
        assertRefused("does not match", () -> primary.storeWal("small", List.of(frame, smallDigest)));
        assertRefused("declared size", () -> sendTail(tailOf(8192).setLength(100)));
        assertRefused("does not fit", () -> sendTail(tailOf(8192).setPadding(MEGABYTE)));
    }

    @Test
    @Order(3)
    void aSegmentThatIsShortMisnamedOrAnotherClustersIsRefused() {
        byte[] foreign = wal.clone();
        foreign[24] ^= 1; // In the first page's system identifier.

        assertRefused("system identifier", () -> primary.storeWal(segment, Caller.compressed(foreign)));
        assertRefused(
                "this cluster's segments have",
                () -> primary.storeWal(segment, Caller.compressed(Arrays.copyOf(wal, MEGABYTE / 2))));
        assertRefused(
                "0000000100000000000000FF", () -> primary.storeWal("0000000100000000000000FF", Caller.compressed(wal)));
        assertRefused("out of order", () -> Caller.conclude(primary.shipping().storeWal(), Caller.compressed(wal)));
    }

    @Test
    @Order(4)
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

    @Order(5)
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
        List<Packet> packets = Caller.compressed(tar);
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
