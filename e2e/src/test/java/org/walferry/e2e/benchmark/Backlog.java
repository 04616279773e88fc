package org.walferry.e2e.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Server;

/**
 * Rounds of finished segments that wait on one primary. In each round the WAL is written once, with all tools paused,
 * and marked as waiting again for each tool in turn, so that they all get the same bytes.
 */
final class Backlog {
    /** {@code archivedSeconds} is empty for a tool with no archive. */
    record Outcome(
            Tool tool,
            Shipping shipping,
            double mebibytes,
            Optional<Double> archivedSeconds,
            double replayedSeconds,
            long storedBytes) {
        double compression() {
            return mebibytes * 1048576 / storedBytes;
        }
    }

    interface Recorder {
        Recorder NONE = outcome -> {};
        /** Called while the tool still runs. */
        void record(Outcome outcome) throws IOException;
    }

    private static final int SLACK_MEBIBYTES = 14;

    private final Rig rig;
    private final Server primary;
    private final Map<Tool, Shipping> tools = new EnumMap<>(Tool.class);
    private Wal kind;
    private int rounds;
    private int firstTurn;

    record Round(List<String> segments, String end, double mebibytes) {
        String last() {
            return segments.get(segments.size() - 1);
        }

        /** A query for the standby. */
        String isReplayed() {
            return "select pg_last_wal_replay_lsn() >= '" + end + "'";
        }
    }

    interface Trial {
        /** Lets the round's WAL flow, and returns once the tool's standby has replayed it. */
        void run(Round round, Tool tool, Shipping shipping) throws Exception;
    }

    Backlog(Rig rig, List<Tool> chosen, Wal kind) throws Exception {
        this.rig = rig;
        this.kind = kind;
        primary = rig.primary();
        primary.sql("create table finish (line int)");
        for (Tool tool : chosen) {
            tools.put(tool, tool.start(rig));
        }
        rig.archiveWith("");
        for (Shipping shipping : tools.values()) {
            shipping.pause();
        }
        primary.set("wal_keep_size", "1TB");
        rig.slowDown();
    }

    /** For a scenario that has a new backlog for each repeat. */
    Backlog startingWith(int turn) {
        firstTurn = turn;
        return this;
    }

    Backlog writing(Wal next) {
        kind = next;
        return this;
    }

    /** Times shipping and replay at once. */
    Backlog run(int repeats, int mebibytes, Recorder recorder) throws Exception {
        for (int repeat = 0; repeat < repeats; repeat++) {
            round(mebibytes, (round, tool, shipping) -> recorder.record(time(round, tool, shipping)));
        }
        return this;
    }

    /** The tools take turns, in a new order each round, so that a change in the machine's mood falls on all of them. */
    void round(int mebibytes, Trial trial) throws Exception {
        Round round = write(mebibytes);
        List<Map.Entry<Tool, Shipping>> order = new ArrayList<>(new TreeMap<>(tools).entrySet());
        Collections.rotate(order, firstTurn + rounds);
        for (Map.Entry<Tool, Shipping> entry : order) {
            Shipping shipping = entry.getValue();
            mark(round, ".done", ".ready");
            shipping.standBy();
            rig.flush();
            trial.run(round, entry.getKey(), shipping);
            assertThat(shipping.standby().number("select count(*) from finish"))
                    .as("the last rows of the backlogs")
                    .isEqualTo(rounds);
            rig.archiveWith("");
            shipping.pause();
        }
        mark(round, ".ready", ".done");
    }

    private Round write(int wantedMebibytes) throws Exception {
        kind.write(rig, wantedMebibytes, SLACK_MEBIBYTES);
        primary.sql("checkpoint", "insert into finish values (" + ++rounds + ")");
        String end = primary.text("select pg_current_wal_insert_lsn()");
        primary.switchWal();
        List<String> segments = primary.column(
                "select left(name, 24) from pg_ls_archive_statusdir() where name ~ '^.{24}\\.ready$' order by 1");
        double mebibytes = segments.size()
                * primary.number("select pg_size_bytes(current_setting('wal_segment_size'))")
                / 1048576.0;
        System.err.println(segments.size() + " segments wait: " + mebibytes + " MiB");
        return new Round(segments, end, mebibytes);
    }

    private Outcome time(Round round, Tool tool, Shipping shipping) throws Exception {

        long storedBefore = storedBytes(shipping);
        try (Session standby = new Session(shipping.standby())) {
            assertThat(standby.is(round.isReplayed()))
                    .as("replayed before the clock starts")
                    .isFalse();
            double[] archived = {Double.NaN};
            double[] replayed = {Double.NaN};
            Stopwatch clock = new Stopwatch();
            shipping.release();
            clock.until(tool + " to clear the backlog", () -> {
                if (Double.isNaN(archived[0]) && (shipping.archive().isEmpty() || primary.hasArchived(round.last()))) {
                    archived[0] = clock.seconds();
                }
                if (Double.isNaN(replayed[0]) && standby.is(round.isReplayed())) {
                    replayed[0] = clock.seconds();
                }
                return !Double.isNaN(archived[0]) && !Double.isNaN(replayed[0]);
            });

            return new Outcome(
                    tool,
                    shipping,
                    round.mebibytes(),
                    shipping.archive().map(any -> archived[0]),
                    replayed[0],
                    storedBytes(shipping) - storedBefore);
        }
    }

    private static long storedBytes(Shipping shipping) {
        return shipping.archive()
                .map(folder ->
                        Long.parseLong(Result.of("du", "-sb", folder).ok().out().split("\t", -1)[0]))
                .orElse(0L);
    }

    private void mark(Round round, String from, String to) throws IOException {
        Path status = primary.pgdata().resolve("pg_wal/archive_status");
        for (String segment : round.segments()) {
            if (Files.exists(status.resolve(segment + from))) {
                Files.move(status.resolve(segment + from), status.resolve(segment + to));
            }
        }
    }
}
