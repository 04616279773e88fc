package org.walferry.cli.demo;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.stream.Stream;
import org.walferry.core.archive.Archive;
import org.walferry.core.compression.Zeros;
import org.walferry.core.home.Home;
import org.walferry.core.settings.Sizes;
import org.walferry.core.wal.WalName.Segment;

/** The story, step by step. Progress goes to standard error, and the report to standard output. */
final class Demo {
    private static final int LOAD_SECONDS = 4;

    private final Path binDir;
    private final Site east;
    private final Site west;
    private final Orders orders = new Orders();
    private final long startedNanos = System.nanoTime();

    private record Volume(long rawBytes, long storedBytes) {}

    Demo(Stage stage, Path launcher, Path binDir) {
        this.binDir = binDir;
        east = new Site(stage, "east", launcher, binDir);
        west = new Site(stage, "west", launcher, binDir);
    }

    /** Returns the exit status. */
    int play() throws IOException, InterruptedException, SQLException {
        setUp();
        Set<Long> shipped = load();
        say("kill -9 east: PostgreSQL and its agent, in mid-load");
        east.crash();
        orders.awaitEnd();
        Volume volume = storedAt(west);
        Duration toWritable = failOver();
        Tally tally = Tally.of(orders.confirmed(), shipped, Orders.soundAt(west));
        if (tally.passed()) {
            rejoinAndDrill();
        }
        report(tally, volume, toWritable);
        return tally.passed() ? 0 : 1;
    }

    private void setUp() throws IOException, InterruptedException, SQLException {
        east.createServer();
        say("east runs PostgreSQL " + east.ask("show server_version").split(" ")[0] + "; walferry init, run");
        east.walferry("init", "--pgdata", east.pgdata, "--name", east.name, "--listen", east.address, "--restart");
        east.startAgent();
        say("walferry invite, join, run: west gets a base backup");
        Path invite = west.home.resolveSibling("west.invite");
        east.walferry("invite", west.name, "--address", west.address, "--out", invite);
        west.walferry(
                "join",
                invite,
                "--listen",
                west.address,
                "--pgdata",
                west.pgdata,
                "--pg-port",
                west.pgPort,
                "--pg-bin",
                binDir);
        west.startAgent();
        west.await("become a standby", "select pg_is_in_recovery()");
    }

    /** Returns the commits that lie in segments which PostgreSQL was told are archived. */
    private Set<Long> load() throws IOException, InterruptedException, SQLException {
        say("west is a standby; four clients write to east");
        orders.start(east);
        Set<Long> shipped = Set.of();
        for (int second = 0; second < LOAD_SECONDS; second++) {
            Thread.sleep(1000);
            shipped = orders.confirmed();
            String segment = east.ask("select pg_walfile_name(pg_switch_wal() - 1)");
            east.await("ship its WAL", "select last_archived_wal >= '" + segment + "' from pg_stat_archiver");
            west.await("replay the WAL", "select count(*) >= " + shipped.size() + " from public.orders");
            long visible = Long.parseLong(west.ask("select count(*) from public.orders"));
            say(format("  %,7d commits on east, %,7d visible on west", orders.count(), visible));
        }
        Thread.sleep(1000); // These commits fill no segment: only the tail can save them.
        return shipped;
    }

    private Duration failOver() throws IOException, InterruptedException {
        say("touch west/promote.trigger");
        long touched = System.nanoTime();
        Files.createFile(west.home.resolve("promote.trigger"));
        west.await("become writable", "select not pg_is_in_recovery()");
        return Duration.ofNanos(System.nanoTime() - touched);
    }

    private void rejoinAndDrill() throws IOException, InterruptedException, SQLException {
        say("west is writable; walferry rejoin makes east its standby");
        east.walferry("rejoin");
        east.startAgent();
        String mark = west.ask("select pg_logical_emit_message(true, 'demo', '')");
        west.ask("select pg_switch_wal()");
        east.await("follow west", "select pg_last_wal_replay_lsn() >= '" + mark + "'");
        say("walferry drill rehearses the next failover on a throwaway copy");
        Path check = Files.writeString(
                east.home.resolveSibling("check.sql"),
                "select count(*) = " + west.ask("select count(*) from public.orders") + " from orders;\n");
        east.walferry("drill", "--sql", check);
    }

    /** The zeros that pad a segment which was closed early would flatter the ratio, so they do not count. */
    private static Volume storedAt(Site site) throws IOException {
        Archive archive = Home.open(site.home).archive();
        List<Segment> segments;
        try (Stream<Segment> all = archive.segments()) {
            segments = all.toList();
        }
        long raw = 0;
        long stored = 0;
        for (Segment segment : segments) {
            try (InputStream in = archive.read(segment)) {
                raw += lengthWithoutPadding(in);
            }
            stored += archive.storedBytes(segment);
        }
        return new Volume(raw, stored);
    }

    private static long lengthWithoutPadding(InputStream in) throws IOException {
        byte[] buffer = new byte[64 * 1024];
        long offset = 0;
        long end = 0;
        for (int length = in.read(buffer); length > 0; length = in.read(buffer)) {
            int used = Zeros.lengthBeforePadding(ByteBuffer.wrap(buffer, 0, length));
            end = used > 0 ? offset + used : end;
            offset += length;
        }
        return end;
    }

    private static void report(Tally tally, Volume volume, Duration toWritable) {
        System.out.print(format(
                """

                commits made         %,d
                commits kept         %,d (%,d lost in flight)
                WAL shipped          %s, compressed to %s
                trigger to writable  %d ms
                """,
                tally.made(),
                tally.kept(),
                tally.made() - tally.kept(),
                Sizes.format(volume.rawBytes()),
                Sizes.format(volume.storedBytes()),
                toWritable.toMillis()));
        System.out.println(
                tally.passed()
                        ? "PASSED: every shipped commit survived, east rejoined, and the drill passed"
                        : format(
                                "FAILED: %,d of %,d shipped commits are missing",
                                tally.shippedButMissing(), tally.shipped()));
    }

    private void say(String step) {
        System.err.println(format("%5.1fs  %s", (System.nanoTime() - startedNanos) / 1e9, step));
    }

    private static String format(String pattern, Object... values) {
        return String.format(Locale.ROOT, pattern, values);
    }
}
