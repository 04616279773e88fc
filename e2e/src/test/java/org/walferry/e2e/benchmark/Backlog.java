package org.walferry.e2e.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Server;

/**
 * Finished segments that wait on one primary. They are written once; before each trial they are marked as waiting
 * again and the tool's folders are put back, so every tool and every repeat gets the same bytes.
 */
final class Backlog {
    /** {@code archivedSeconds} is empty for a tool with no archive. */
    record Outcome(
            Tool tool, Shipping shipping, double mebibytes, Optional<Double> archivedSeconds, double replayedSeconds) {
        double compression() {
            String bytes = Result.of("du", "-sb", shipping.archive().orElseThrow())
                    .ok()
                    .out()
                    .split("\t", -1)[0];
            return mebibytes * 1048576 / Long.parseLong(bytes);
        }
    }

    interface Recorder {
        /** Called while the tool still runs. */
        void record(Outcome outcome) throws IOException;
    }

    private static final int SLACK_MEBIBYTES = 14;

    private final Rig rig;
    private final Server primary;
    private final Map<Tool, Shipping> tools = new EnumMap<>(Tool.class);
    private final List<String> segments;
    private final String end;
    private final double mebibytes;

    Backlog(Rig rig, List<Tool> chosen, Wal kind, int wantedMebibytes) throws Exception {
        this.rig = rig;
        primary = rig.primary();
        primary.sql("create table finish (line int)");
        for (Tool tool : chosen) {
            tools.put(tool, tool.start(rig));
        }
        rig.archiveWith("");
        for (Shipping shipping : tools.values()) {
            shipping.stop();
            shipping.folders()
                    .forEach(folder ->
                            rig.lab().exec("mv", folder, savedCopyOf(folder)).ok());
        }
        primary.set("wal_keep_size", "1TB");
        kind.write(rig, wantedMebibytes, SLACK_MEBIBYTES);
        primary.sql("checkpoint", "insert into finish values (1)");
        end = primary.text("select pg_current_wal_insert_lsn()");
        primary.switchWal();
        segments = primary.column(
                "select left(name, 24) from pg_ls_archive_statusdir() where name like '%.ready' order by 1");
        mebibytes = segments.size()
                * primary.number("select pg_size_bytes(current_setting('wal_segment_size'))")
                / 1048576.0;
        System.err.println(segments.size() + " segments wait: " + mebibytes + " MiB");
    }

    /** The tools take turns, so that a change in the machine's mood falls on all of them. */
    void run(int repeats, Recorder recorder) throws Exception {
        rig.slowDown();
        for (int repeat = 0; repeat < repeats; repeat++) {
            for (Map.Entry<Tool, Shipping> entry : tools.entrySet()) {
                Shipping shipping = entry.getValue();
                shipping.folders()
                        .forEach(folder -> rig.lab()
                                .exec("cp", "-a", savedCopyOf(folder), folder)
                                .ok());
                markAsWaiting();
                rig.flush();
                shipping.standBy();
                recorder.record(time(entry.getKey(), shipping));
                rig.archiveWith("");
                shipping.stop();
                shipping.folders()
                        .forEach(folder -> rig.lab().exec("rm", "-rf", folder).ok());
            }
        }
    }

    private Outcome time(Tool tool, Shipping shipping) throws Exception {
        String last = segments.get(segments.size() - 1);
        String hasReplayed = "select pg_last_wal_replay_lsn() >= '" + end + "'";
        try (Session standby = new Session(shipping.standby())) {
            assertThat(standby.is(hasReplayed))
                    .as("replayed before the clock starts")
                    .isFalse();
            double[] archived = {Double.NaN};
            double[] replayed = {Double.NaN};
            Stopwatch clock = new Stopwatch();
            shipping.release();
            clock.until(tool + " to clear the backlog", () -> {
                if (Double.isNaN(archived[0]) && (shipping.archive().isEmpty() || primary.hasArchived(last))) {
                    archived[0] = clock.seconds();
                }
                if (Double.isNaN(replayed[0]) && standby.is(hasReplayed)) {
                    replayed[0] = clock.seconds();
                }
                return !Double.isNaN(archived[0]) && !Double.isNaN(replayed[0]);
            });
            assertThat(standby.text("select count(*) from finish"))
                    .as("the backlog's last row")
                    .isEqualTo("1");
            return new Outcome(tool, shipping, mebibytes, shipping.archive().map(any -> archived[0]), replayed[0]);
        }
    }

    private void markAsWaiting() throws IOException {
        Path status = primary.pgdata().resolve("pg_wal/archive_status");
        for (String segment : segments) {
            if (Files.exists(status.resolve(segment + ".done"))) {
                Files.move(status.resolve(segment + ".done"), status.resolve(segment + ".ready"));
            }
        }
    }

    private static Path savedCopyOf(Path folder) {
        return folder.resolveSibling(folder.getFileName() + ".saved");
    }
}
