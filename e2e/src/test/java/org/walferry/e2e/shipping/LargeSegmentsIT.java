package org.walferry.e2e.shipping;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Wait;

/**
 * Each agent gets 96 MiB of heap and as much for its buffers, and fails if it needs more. So one that gets through a
 * segment larger than that has not held it in memory.
 */
class LargeSegmentsIT {
    /** PostgreSQL allows up to 1024, which writes several gigabytes. */
    private static final int MEGABYTES = Integer.getInteger("walferry.segmentMegabytes", 128);

    private static final String CAPS = "-Xmx96m -XX:MaxDirectMemorySize=96m";

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void segmentsLargerThanTheAgentsMemoryReachASlowReceiver() {
        Server primary = lab.initdb(lab.path("east-data"), Postgres.standard(), "--wal-segsize=" + MEGABYTES)
                .configure("archive_mode = on", "wal_init_zero = off")
                .start();
        Node east = lab.node("east")
                .env("WALFERRY_JAVA_OPTS", CAPS)
                .set("tail", "off")
                .init(primary)
                .run();
        Node west = lab.node("west")
                .env("WALFERRY_JAVA_OPTS", CAPS)
                .behindRelay()
                .join(east)
                .run()
                .awaitStandby();

        west.relay().slow(2 << 20);
        primary.sql("""
                create table marks as select count(pg_logical_emit_message(true, 'filler', noise))::text as name
                from (select string_agg(sha256(random()::text::bytea), '') as noise from generate_series(1, 32768)) megabyte,
                     generate_series(1, 120)""");
        String segment = primary.switchWal();
        assertThat(east.awaitStored(segment).toFile().length()).isGreaterThan(100 << 20);
        long carried = west.relay().bytesIn();
        Wait.until("the sender to run into the slow link", () -> west.relay().bytesIn() > carried + (3 << 20));
        west.relay().slow(0);

        SmallSegments.awaitMark(west.server(), "120");
        primary.awaitArchived(segment);
        assertThat(east.log() + west.log()).doesNotContainIgnoringCase("memory");
        assertThat(west.server().pgdata().resolve("pg_wal").resolve(segment)).hasSize((long) MEGABYTES << 20);
    }
}
