package org.walferry.e2e.tail;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.Arrays;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Workload;

/**
 * Kills the primary with its agent, under load, in each mode. Every survivor is the primary of the next failover, so a
 * node is given the mode in which it is to die.
 */
class LossWindowIT {
    private static final int SPANNING_BYTES = 2_500_000;

    @RegisterExtension
    final Lab lab = new Lab();

    private Node primary;
    private Node standby;
    private Workload load;

    @Test
    void onTheOldestVersion() throws IOException {
        begin(14, "async");
        asyncKeepsTheOpenSegment("sync");
        syncKeepsEverything(true, "off");
        offKeepsWholeSegments(false, "off");
    }

    @Test
    void onTheNewestVersion() throws IOException {
        begin(19, "sync");
        syncKeepsEverything(false, "async");
        asyncKeepsWhatCameBeforeACutAndATear("off");
        offKeepsWholeSegments(true, "off");
    }

    private void asyncKeepsTheOpenSegment(String nextMode) {
        seedStandby(nextMode);
        primary.server()
                .sql("select pg_logical_emit_message(true, 'spans segments', repeat('x', " + SPANNING_BYTES + "))");
        Set<Long> held = load.awaitMore(50).confirmed();
        Tails.awaitDurable(standby, primary.server());
        load.awaitMore(50);

        Instant killedAt = Instant.now();
        Server promoted = killAndFailOver();
        assertThat(Workload.missing(held, promoted)).isEmpty();
        Instant firstLost = load.missingFrom(promoted).stream()
                .map(load::confirmedAt)
                .reduce(killedAt, (one, other) -> one.isBefore(other) ? one : other);
        System.out.println("async lost the commits of the last "
                + Duration.between(firstLost, killedAt).toMillis() + " ms");
    }

    /** The tail ends inside a record that began two segments earlier, and its last write is torn. */
    private void asyncKeepsWhatCameBeforeACutAndATear(String nextMode) throws IOException {
        seedStandby(nextMode);
        Server server = primary.server();
        load.awaitMore(50).close();
        server.sql("create table last_kept (note text)");
        Tails.awaitDurable(standby, server);
        server.sql("select pg_logical_emit_message(true, 'spans segments', repeat('x', " + SPANNING_BYTES + "))");
        Tails.awaitDurable(standby, server);
        Path tail = Tails.file(standby, Tails.openSegment(server));
        standby.relay().cut();
        server.sql("create table after_the_cut (note text)");

        primary.crash();
        standby.killAgent();
        Files.write(tail, Arrays.copyOf(Files.readAllBytes(tail), 100));
        Server promoted = failOver(standby.run());
        assertThat(load.missingFrom(promoted)).isEmpty();
        assertThat(promoted.text("select to_regclass('after_the_cut')")).isEqualTo("null");
        requireReportedAsLast(promoted, "select xmin from pg_class where relname = 'last_kept'");
    }

    private void syncKeepsEverything(boolean cutFirst, String nextMode) {
        seedStandby(nextMode);
        Server server = primary.server();
        server.await("select count(*) = 1 from pg_stat_replication where sync_state = 'sync'");
        server.sql("select pg_logical_emit_message(true, 'spans segments', repeat('x', " + SPANNING_BYTES + "))");
        load.awaitMore(100);
        if (cutFirst) {
            standby.relay().cut();
            Tails.awaitProblem(primary, "commits_waiting");
        }

        Server promoted = killAndFailOver();
        assertThat(load.missingFrom(promoted)).isEmpty();
    }

    private void offKeepsWholeSegments(boolean cutFirst, String nextMode) {
        seedStandby(nextMode);
        Set<Long> shipped = load.awaitMore(50).confirmed();
        primary.server().ship();
        if (cutFirst) {
            standby.relay().cut();
        }
        primary.server().sql("create table in_the_open_segment (note text)");

        Server promoted = killAndFailOver();
        assertThat(Workload.missing(shipped, promoted)).isEmpty();
        assertThat(promoted.text("select to_regclass('in_the_open_segment')")).isEqualTo("null");
    }

    private void begin(int major, String mode) {
        Server first = lab.initdb(lab.path("first-data"), Postgres.major(major), "--wal-segsize=1")
                .configure("track_commit_timestamp = on");
        primary = lab.node("first").set("tail", mode).init(first.start()).run();
    }

    /** Under load, which must go on meanwhile: also on a server that was promoted from a synchronous primary. */
    private void seedStandby(String mode) {
        load = lab.workload(primary.server()).awaitMore(10);
        standby = lab.node("standby" + primary.server().timeline())
                .set("tail", mode)
                .behindRelay()
                .join(primary)
                .run()
                .awaitStandby();
        Tails.awaitStatus(primary, "shipping", status -> status.state().equals("shipping"));
    }

    private Server killAndFailOver() {
        primary.crash();
        load.close();
        return failOver(standby);
    }

    private Server failOver(Node survivor) {
        survivor.trigger("");
        Tails.awaitStatus(survivor, "a primary's", status -> status.role().equals("primary"));
        primary = survivor;
        return survivor.server();
    }

    private void requireReportedAsLast(Server promoted, String xidQuery) {
        JsonObject report = primary.status().json().getAsJsonObject("last_promotion");
        String xid = promoted.text(xidQuery);
        assertThat(report.get("last_commit_xid").getAsString()).isEqualTo(xid);
        assertThat(promoted.is("select pg_xact_commit_timestamp('%s'::xid) = '%s'"
                        .formatted(xid, report.get("last_commit_at").getAsString())))
                .isTrue();
    }
}
