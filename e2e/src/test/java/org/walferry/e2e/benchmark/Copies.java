package org.walferry.e2e.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import java.sql.SQLException;
import java.util.EnumMap;
import java.util.Map;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Ports;
import org.walferry.e2e.harness.Server;

/** Making a server from a base backup: over the slow link, and from the archive at hand. */
final class Copies {
    private static final int MEBIBYTES = 2048;
    private static final int ROWS_FOR_A_TABLE = 400_000;
    private static final String COUNT = "select count(*) from orders";

    private Copies() {}

    /** Each is timed until the new standby answers a query. */
    static void seed(Plan plan) throws Exception {
        for (int repeat = 0; repeat < plan.repeats(); repeat++) {
            Rig.with(rig -> {
                fill(plan, rig);
                rig.useRelays();
                if (plan.tools().contains(Tool.STREAMING)) {
                    plan.record(Figure.SEED, Tool.STREAMING, baseBackup(rig));
                }
                if (plan.tools().contains(Tool.WALFERRY)) {
                    WalferryShipping pair = new WalferryShipping(rig).join();
                    rig.slowDown();
                    rig.flush();
                    Stopwatch clock = new Stopwatch();
                    pair.west().run();
                    clock.until("the seed", () -> answers(pair.standby(), "select true"));
                    plan.record(Figure.SEED, Tool.WALFERRY, clock.seconds());
                    plan.record(Figure.SEED_MEMORY, Tool.WALFERRY, pair.largerPeakMebibytes());
                    checkAndRemove(rig, pair.standby());
                }
            });
        }
    }

    private static double baseBackup(Rig rig) {
        Server copy = rig.lab().serverAt(rig.lab().path("copy"), rig.primary().postgres(), Ports.next());
        int port = rig.across(rig.primary().port());
        rig.slowDown();
        rig.flush();
        Stopwatch clock = new Stopwatch();
        clock.until(rig.client(
                "pg_basebackup",
                "--host=127.0.0.1",
                "--port=" + port,
                "--pgdata=" + copy.pgdata(),
                "--checkpoint=fast",
                "--compress=server-zstd"));
        rig.lab().write(copy.pgdata().resolve("standby.signal"), "");
        copy.configure("port = " + copy.port()).start();
        double seconds = clock.seconds();
        checkAndRemove(rig, copy);
        return seconds;
    }

    /** Each is timed until the restored server takes writes. */
    static void restore(Plan plan) throws Exception {
        Rig.with(rig -> {
            fill(plan, rig);
            Server copy =
                    rig.lab().serverAt(rig.lab().path("copy"), rig.primary().postgres(), Ports.next());
            Map<Tool, Runnable> restores = new EnumMap<>(Tool.class);
            if (plan.tools().contains(Tool.PGBACKREST)) {
                PgBackRestShipping backRest = new PgBackRestShipping(rig);
                backRest.serve();
                backRest.release();
                new Stopwatch().until(backRest.begin("repository", "backup --type=full"));
                restores.put(Tool.PGBACKREST, () -> {
                    new Stopwatch()
                            .until(backRest.begin(
                                    "repository", "restore --archive-mode=off --pg1-path=" + copy.pgdata()));
                    copy.configure("port = " + copy.port()).start();
                });
            }
            if (plan.tools().contains(Tool.WALFERRY)) {
                Node west = new WalferryShipping(rig).seed().west();
                restores.put(
                        Tool.WALFERRY,
                        () -> new Stopwatch()
                                .until(west.begin("restore", "--to", copy.pgdata(), "--pg-port", copy.port())));
            }
            for (int repeat = 0; repeat < plan.repeats(); repeat++) {
                for (Map.Entry<Tool, Runnable> restore : restores.entrySet()) {
                    rig.flush();
                    Stopwatch clock = new Stopwatch();
                    restore.getValue().run();
                    clock.until("the restore", () -> answers(copy, "select not pg_is_in_recovery()"));
                    plan.record(Figure.RESTORE, restore.getKey(), clock.seconds());
                    checkAndRemove(rig, copy);
                }
            }
        });
    }

    /** Copies of one table are quick to make, and too far apart for a compressor to notice. */
    private static void fill(Plan plan, Rig rig) {
        Server primary = rig.primary();
        primary.sql(Wal.TABLE, Wal.insert(1, plan.scaled(ROWS_FOR_A_TABLE)));
        for (int i = 0; primary.number("select pg_database_size('postgres') >> 20") < plan.scaled(MEBIBYTES); i++) {
            primary.sql("create table orders_" + i + " as table orders");
        }
        primary.switchWal();
        primary.await("select count(*) = 0 from pg_ls_archive_statusdir() where name like '%.ready'");
        primary.sql("checkpoint");
    }

    private static boolean answers(Server server, String query) {
        try (Session session = new Session(server)) {
            return session.is(query);
        } catch (SQLException notUpYet) {
            return false;
        }
    }

    private static void checkAndRemove(Rig rig, Server copy) {
        assertThat(copy.number(COUNT))
                .as("rows in the copy")
                .isEqualTo(rig.primary().number(COUNT));
        copy.pgCtl("stop", "-m", "immediate").ok();
        rig.lab().exec("rm", "-rf", copy.pgdata()).ok();
    }
}
