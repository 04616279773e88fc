package org.walferry.primary.ship;

import io.grpc.StatusException;
import io.grpc.stub.BlockingClientCall;
import java.io.IOException;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Failure;
import org.walferry.core.link.Wire;
import org.walferry.core.postgres.Sql;
import org.walferry.core.settings.TailMode;
import org.walferry.core.wal.Lsn;
import org.walferry.proto.v1.ReplayInterest;
import org.walferry.proto.v1.ReplayProgress;
import org.walferry.proto.v1.ShippingGrpc;

/** Hears how far a live standby has replayed, and finishes a segment that it cannot go on without. */
record ReplayFollower(PrimaryContext primary, Standby standby, ShippingGrpc.ShippingBlockingV2Stub stub) {
    private static final Logger LOG = LoggerFactory.getLogger(ReplayFollower.class);
    private static final Duration AFTER_FAILURE = Duration.ofSeconds(1);
    private static final String SWITCH_IF_OPEN =
            "SELECT CASE WHEN pg_current_wal_insert_lsn() < ?::pg_lsn THEN pg_switch_wal() END IS NOT NULL";

    /** Ends only by throwing. */
    void run() throws InterruptedException {
        BlockingClientCall<?, ReplayProgress> call = stub.watchReplay(ReplayInterest.newBuilder()
                .setApplied(primary.node().settings().tail() == TailMode.SYNC)
                .build());
        try {
            long finished = 0;
            for (ReplayProgress progress = call.read(); progress != null; progress = call.read()) {
                if (progress.getTimeline() == primary.source().history().timeline()) {
                    standby.noteApplied(new Lsn(progress.getAppliedLsn()));
                    if (progress.getAwaitedSegment() > finished) {
                        finished = progress.getAwaitedSegment();
                        finish(finished);
                    }
                }
            }
            throw Wire.outOfOrder();
        } catch (StatusException e) {
            throw Wire.failure(standby.member(), e);
        } finally {
            call.cancel("closed", null);
        }
    }

    /** The standby's {@code status} says so if this takes long. */
    private void finish(long segment) throws InterruptedException {
        while (segment >= primary.ready().completeBefore()) {
            try (Connection session = primary.server().connect()) {
                Lsn end = primary.node().segmentSize().startOf(segment + 1);
                if (Sql.one(session, SWITCH_IF_OPEN, end.toString()).equals("t")) {
                    LOG.info("finished the open segment early, since {} needs it whole to replay it", standby.name());
                }
                return;
            } catch (IOException | SQLException | Failure e) {
                LOG.debug("could not finish the open segment", e);
                Thread.sleep(AFTER_FAILURE.toMillis());
            }
        }
    }
}
