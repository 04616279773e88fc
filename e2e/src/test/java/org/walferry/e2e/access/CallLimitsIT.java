package org.walferry.e2e.access;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import io.grpc.Status;
import io.grpc.StatusException;
import io.grpc.stub.BlockingClientCall;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.walferry.core.link.Transport;
import org.walferry.e2e.harness.Wait;
import org.walferry.proto.v1.Heartbeat;
import org.walferry.proto.v1.Packet;
import org.walferry.proto.v1.Position;
import org.walferry.proto.v1.TailPiece;

/** More calls, and larger messages, than a sound member would send. */
class CallLimitsIT extends PosingAsPrimary {
    @Test
    @Order(1)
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
    @Order(2)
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
    @Order(3)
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
    @Order(4)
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

    private static List<Packet> noise(int megabytes) throws IOException {
        byte[] noise = new byte[megabytes * MEGABYTE];
        new Random(1).nextBytes(noise);
        return Caller.compressed(noise);
    }
}
