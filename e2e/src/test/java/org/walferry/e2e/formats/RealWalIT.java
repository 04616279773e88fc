package org.walferry.e2e.formats;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.walferry.core.wal.ClusterFacts;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.PageHeader;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.WalEvent;
import org.walferry.core.wal.WalEvent.Abort;
import org.walferry.core.wal.WalEvent.Commit;
import org.walferry.core.wal.WalEvent.CreateTablespace;
import org.walferry.core.wal.WalEvent.RestorePoint;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.core.wal.WalScanner;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Server;

/** Reads what each major really writes, and compares it with what the server itself reports. */
class RealWalIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private Server server;
    private ClusterFacts facts;

    @ParameterizedTest
    @ValueSource(ints = {14, 15, 16, 17, 18, 19})
    void readsControlFileAndWal(int major) throws Exception {
        server = lab.initdb(lab.path("data"), Postgres.major(major), "--wal-segsize=1", "--data-checksums")
                .configure(
                        "fsync = off",
                        "wal_keep_size = 100MB",
                        "track_commit_timestamp = on",
                        "wal_log_hints = on",
                        "wal_level = logical",
                        "max_connections = 41",
                        "max_worker_processes = 9",
                        "max_wal_senders = 7",
                        "max_prepared_transactions = 5",
                        "max_locks_per_transaction = 77")
                .start();
        facts = ControlFile.read(server.pgdata()).facts();
        assertThat(facts)
                .isEqualTo(new ClusterFacts(
                        server.number("select system_identifier from pg_control_system()"),
                        major,
                        new SegmentSize(1 << 20)));

        transactionsAndMarkersAreFound();
        whatTakesEffectWithoutACommitIsFound();
        aRecordThatACrashCutIsPassedOver();
        theControlFileOfAStandbyReadsAsTheServerReportsIt();
    }

    private void transactionsAndMarkersAreFound() throws Exception {
        Path tablespace = lab.directory("table space");
        server.sql("create table doomed as select 1", "create tablespace t location '" + tablespace + "'");
        server.writeWal(3);
        server.switchWal();
        // These outcomes carry every list that comes before the prepared xid.
        long committed = prepare("create table kept(a int)", "savepoint s", "drop table doomed");
        server.sql("commit prepared 'p'");
        long aborted = prepare("savepoint s", "create table undone as select 1");
        server.sql("rollback prepared 'p'");
        Lsn point = Lsn.parse(server.text("select pg_create_restore_point('naïve point')"));
        Commit last = commit();

        byte[] wal = wal();
        List<WalEvent> events = new ArrayList<>();
        scan(wal, events);

        assertThat(only(Commit.class, events))
                .anyMatch(c -> c.xid() == committed && c.time().equals(commitTime(committed)));
        assertThat(only(Abort.class, events)).extracting(Abort::xid).containsExactly(aborted);
        assertThat(only(RestorePoint.class, events))
                .singleElement()
                .returns("naïve point", RestorePoint::name)
                .returns(point, RestorePoint::end);
        assertThat(only(CreateTablespace.class, events))
                .singleElement()
                .returns(tablespace.toString(), CreateTablespace::path)
                .returns(server.number("select oid from pg_tablespace where spcname = 't'"), CreateTablespace::oid);

        byte[] torn = Arrays.copyOf(Arrays.copyOf(wal, (int) last.lsn().plus(12).minus(start())), wal.length);
        List<WalEvent> beforeTear = new ArrayList<>();
        assertThat(scan(torn, beforeTear)).isBetween(point, last.lsn());
        assertThat(beforeTear).isEqualTo(events.subList(0, events.indexOf(last)));
    }

    private void whatTakesEffectWithoutACommitIsFound() throws IOException {
        server.sql("create sequence s", "create database a", "create database b", "create database c");
        Lsn from = Lsn.parse(server.text("select pg_current_wal_insert_lsn()"));
        // A mark comes as a row, in a page image, and in a compressed one.
        server.sql(
                "select setval('s', 5)",
                "alter database a set tablespace t",
                "alter database a connection limit 1",
                "drop database a",
                "table pg_database",
                "checkpoint",
                "drop database b",
                "set wal_compression = on",
                "table pg_database",
                "checkpoint",
                "drop database c",
                "drop tablespace t");

        List<WalEvent> events = new ArrayList<>();
        scan(wal(), events);

        assertThat(only(WalEvent.Prepare.class, events)).hasSize(2);
        assertThat(only(WalEvent.ParameterChange.class, events).map(WalEvent.ParameterChange::limits))
                .containsExactly(ControlFile.read(server.pgdata()).limits());
        events.removeIf(event -> event.lsn().isBefore(from));
        assertThat(only(WalEvent.SequenceChange.class, events)).hasSize(1);
        assertThat(only(WalEvent.CreateDatabaseDirectory.class, events)).hasSize(1);
        List<WalEvent.Drop> drops = only(WalEvent.Drop.class, events).toList();
        assertThat(drops)
                .extracting(WalEvent.Drop::statement)
                .containsExactly("DROP DATABASE", "DROP DATABASE", "DROP DATABASE", "DROP TABLESPACE");
        List<WalEvent.SharedRow> marked = only(WalEvent.InplaceUpdate.class, events)
                .map(WalEvent.InplaceUpdate::row)
                .toList();
        assertThat(only(WalEvent.SharedDelete.class, events).filter(delete -> marked.contains(delete.row())))
                .extracting(WalEvent.SharedDelete::xid)
                .containsExactly(
                        drops.get(0).xid(), drops.get(1).xid(), drops.get(2).xid());
    }

    private void aRecordThatACrashCutIsPassedOver() throws Exception {
        long cut = facts.segmentSize().numberOf((Segment) WalName.parse(server.switchWal())) + 1;
        server.writeWal(1);
        server.pgCtl("stop", "-m", "immediate").ok();
        Files.delete(fileOf(cut + 1));
        server.start();
        Commit after = commit();

        assertThat(Files.readAllBytes(fileOf(cut + 1))[2] & (facts.major() < 19 ? 8 : 4))
                .as("the flag of an abandoned record")
                .isNotZero();
        assertThat(after.lsn()).isGreaterThan(facts.segmentSize().startOf(cut + 1));
    }

    private void theControlFileOfAStandbyReadsAsTheServerReportsIt() throws Exception {
        server.stop();
        assertThat(ControlFile.read(server.pgdata()).state()).isEqualTo(ControlFile.State.SHUT_DOWN);
        lab.write(server.pgdata().resolve("standby.signal"), "");
        server.start().stop().start();

        ControlFile control = ControlFile.read(server.pgdata());

        assertThat(control.state()).isEqualTo(ControlFile.State.ARCHIVE_RECOVERY);
        assertThat(control.checkpoint())
                .isEqualTo(Lsn.parse(server.text("select checkpoint_lsn from pg_control_checkpoint()")));
        assertThat(control.redo()).isEqualTo(Lsn.parse(server.text("select redo_lsn from pg_control_checkpoint()")));
        assertThat(control.minRecoveryPoint())
                .isEqualTo(Lsn.parse(server.text("select min_recovery_end_lsn from pg_control_recovery()")))
                .isGreaterThan(Lsn.ZERO);
        assertThat(List.of(control.timeline(), control.minRecoveryTimeline())).containsOnly(1);
        assertThat(List.of(control.walLogHints(), control.checksums())).containsOnly(true);
        assertThat(control.limits())
                .hasSize(5)
                .allSatisfy(
                        (name, value) -> assertThat(server.text("show " + name)).isEqualTo(value.toString()));
    }

    private long prepare(String... statements) {
        server.sql("begin; " + String.join("; ", statements) + "; prepare transaction 'p'");
        return server.number("select transaction from pg_prepared_xacts");
    }

    /** Commits a row, and returns the event that the scanner finds for it, checked against the server's own time. */
    private Commit commit() throws IOException {
        long xid = server.number("insert into kept values (1) returning xmin");
        List<WalEvent> events = new ArrayList<>();
        scan(wal(), events);
        Commit found =
                only(Commit.class, events).reduce((first, second) -> second).orElseThrow();
        assertThat(found).returns(xid, Commit::xid).returns(commitTime(xid), Commit::time);
        return found;
    }

    private Instant commitTime(long xid) {
        return Instant.parse(
                server.text("select to_json(pg_xact_commit_timestamp('" + xid + "') at time zone 'UTC') #>> '{}'")
                        + "Z");
    }

    private Lsn scan(byte[] wal, List<WalEvent> events) throws IOException {
        return WalScanner.scan(facts, start(), new ByteArrayInputStream(wal), events::add);
    }

    /** The segments in pg_wal, from the oldest that initdb left. */
    private byte[] wal() throws IOException {
        ByteArrayOutputStream all = new ByteArrayOutputStream();
        for (long number = facts.segmentSize().numberOf(start()); holds(number); number++) {
            Files.copy(fileOf(number), all);
        }
        return all.toByteArray();
    }

    private Lsn start() throws IOException {
        long number = 1;
        while (number < 100 && !holds(number)) {
            number++;
        }
        return facts.segmentSize().startOf(number);
    }

    private boolean holds(long number) throws IOException {
        return PageHeader.holds(fileOf(number), facts.segmentSize().segment(1, number), facts);
    }

    private Path fileOf(long number) {
        return server.pgdata()
                .resolve("pg_wal")
                .resolve(facts.segmentSize().segment(1, number).text());
    }

    private static <T> Stream<T> only(Class<T> kind, List<WalEvent> events) {
        return events.stream().filter(kind::isInstance).map(kind::cast);
    }
}
