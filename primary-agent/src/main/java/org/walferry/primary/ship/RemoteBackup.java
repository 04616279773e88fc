package org.walferry.primary.ship;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import org.walferry.core.Clock;
import org.walferry.core.Deadline;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.backup.BackupSink;
import org.walferry.core.compression.FrameSink;
import org.walferry.core.json.Json;
import org.walferry.core.postgres.PgServer;
import org.walferry.primary.backup.BaseBackup;
import org.walferry.proto.v1.BackupStep;
import org.walferry.proto.v1.Done;
import org.walferry.proto.v1.Packet;
import org.walferry.proto.v1.PartHeader;
import org.walferry.proto.v1.ShippingGrpc;

/** Takes one base backup straight into a standby's archive. */
final class RemoteBackup implements BackupSink {
    private static final Duration BETWEEN_REPORTS = Duration.ofMillis(500);

    private final Clock clock;
    private final Standby standby;
    private final ShippingGrpc.ShippingBlockingV2Stub stub;
    private final Outgoing<BackupStep, Done> steps;
    private volatile BackupStep opening = BackupStep.getDefaultInstance();
    private Deadline nextReport;

    private RemoteBackup(Standby standby, ShippingGrpc.ShippingBlockingV2Stub stub, Clock clock) {
        this.standby = standby;
        this.stub = stub;
        this.clock = clock;
        nextReport = clock.after(BETWEEN_REPORTS);
        steps = new Outgoing<>(standby.member(), stub.storeBackup());
    }

    static BackupInfo take(PgServer server, Standby standby, ShippingGrpc.ShippingBlockingV2Stub stub, Clock clock)
            throws IOException {
        RemoteBackup sink = new RemoteBackup(standby, stub, clock);
        try {
            return BaseBackup.take(
                    server, sink, standby.compression()::level, (activity, done, total) -> sink.report(done), clock);
        } finally {
            sink.abort();
        }
    }

    @Override
    public synchronized void begin(String id, long estimatedBytes) throws IOException {
        opening = BackupStep.newBuilder()
                .setId(id)
                .setEstimatedBytes(estimatedBytes)
                .build();
        steps.conclude(opening);
    }

    private synchronized void report(long doneBytes) {
        if (nextReport.hasPassed() && !opening.getId().isEmpty()) {
            nextReport = clock.after(BETWEEN_REPORTS);
            try {
                steps.send(opening.toBuilder().setDoneBytes(doneBytes).build());
            } catch (InterruptedIOException e) {
                throw new UncheckedIOException(e);
            }
        }
    }

    @Override
    public FrameSink part(int index) {
        FrameSink upload = new Upload<Done>(
                new Outgoing<>(standby.member(), stub.storeBackupPart()),
                Packet.newBuilder()
                        .setPart(PartHeader.newBuilder()
                                .setBackupId(opening.getId())
                                .setIndex(index))
                        .build(),
                standby.throttle()::admitBackup,
                (digest, done) -> {});
        return new TimedSink(upload, standby, clock, clock.nanos());
    }

    @Override
    public synchronized void finish(BackupInfo info) throws IOException {
        steps.conclude(opening.toBuilder().setInfoJson(Json.write(info)).build());
    }

    @Override
    public void abort() {
        steps.close();
    }
}
