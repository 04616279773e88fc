package org.walferry.e2e.access;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import io.grpc.StatusException;
import java.io.IOException;
import java.nio.file.Files;
import java.util.List;
import java.util.concurrent.Callable;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.core.compression.TailEncoder;
import org.walferry.core.home.Home;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;
import org.walferry.proto.v1.Heartbeat;
import org.walferry.proto.v1.Position;
import org.walferry.proto.v1.TailPiece;

/** A story in which the test holds the primary's identity and calls a new standby, which must still work at the end. */
@Story
abstract class PosingAsPrimary {
    static final int MEGABYTE = 1 << 20;

    @RegisterExtension
    final Lab lab = new Lab();

    Node west;
    Node vault;
    Caller primary;
    Caller primaryAtVault;
    Caller otherMember;
    String segment;
    long number;
    byte[] wal;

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

    @Test
    @Order(Integer.MAX_VALUE)
    void soundWalIsStillTakenAfterAllThat() throws Exception {
        Wait.untilAsserted(
                "a tail to be taken",
                () -> assertThat(sendTail(tailOf(16384)).getDurableLsn()).isEqualTo(number * MEGABYTE + 16384));
        assertThat(primary.storeWal(segment, Caller.compressed(wal)).getNextSegment())
                .isEqualTo(number + 1);

        assertThat(west.stored(segment)).isPresent();
        assertThat(west.log()).doesNotContain("\tat ", "internal error");
    }

    void assertRefused(String why, Callable<?> call) {
        String before = written();

        assertThat(Caller.refusalOf(call).getDescription()).contains(why, "HINT: ");

        assertThat(written()).isEqualTo(before);
    }

    /** Every file in the standby's home, with its size. */
    String written() {
        return Result.of("bash", "-c", "find \"$0\" -type f -printf '%P %s\\n' | sort", west.home())
                .out();
    }

    TailPiece.Builder tailOf(int length) {
        try (TailEncoder encoder = new TailEncoder()) {
            encoder.input().put(wal, 0, length).flip();
            return TailPiece.newBuilder()
                    .setTimeline(1)
                    .setStartLsn(number * MEGABYTE)
                    .setLength(length)
                    .setPacked(ByteString.copyFrom(encoder.flush()));
        }
    }

    Position sendTail(TailPiece.Builder piece) throws StatusException, InterruptedException {
        return Caller.conclude(primary.shipping().storeTail(), List.of(piece.build()));
    }
}
