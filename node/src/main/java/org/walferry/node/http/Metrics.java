package org.walferry.node.http;

import io.prometheus.metrics.model.snapshots.CounterSnapshot;
import io.prometheus.metrics.model.snapshots.CounterSnapshot.CounterDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.GaugeSnapshot;
import io.prometheus.metrics.model.snapshots.GaugeSnapshot.GaugeDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.Labels;
import io.prometheus.metrics.model.snapshots.MetricSnapshots;
import java.time.Instant;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.walferry.core.status.Status;
import org.walferry.core.status.Status.MemberStatus;
import org.walferry.core.wal.Lsn;

/** One status as Prometheus metrics. What is not known is left out, never given as zero. */
final class Metrics {
    private static final String PREFIX = "walferry_";

    private final MetricSnapshots.Builder all = MetricSnapshots.builder();
    private final Status status;

    private Metrics(Status status) {
        this.status = status;
    }

    static MetricSnapshots of(Status status, boolean healthy) {
        Metrics metrics = new Metrics(status);
        metrics.node(healthy);
        metrics.positions();
        metrics.shipping();
        metrics.members();
        metrics.keeping();
        metrics.failover();
        return metrics.all.build();
    }

    private void node(boolean healthy) {
        gauges(
                "node_info",
                "The node's name, role and state.",
                Map.of(Labels.of("node", status.name(), "role", status.role(), "state", status.state()), 1));
        gauge("healthy", "1 if /health answers 200.", flag(healthy));
        gauge(
                "postgres_up",
                "1 if the node's PostgreSQL runs.",
                status.role().equals("archive-only") ? null : flag(status.postgresRunning()));
        gauge("timeline", "The timeline that the node is on.", status.timeline());
        Map<Labels, Number> problems = new HashMap<>();
        status.problems()
                .forEach(problem -> problems.put(
                        Labels.of(
                                "code",
                                problem.code(),
                                "level",
                                problem.severity().name().toLowerCase(Locale.ROOT)),
                        1));
        gauges("problem", "1 for each problem that status shows.", problems);
        gauge(
                "certificate_expiry_timestamp_seconds",
                "When the node's certificate expires.",
                seconds(status.certificateExpiresAt()));
    }

    private void positions() {
        gauge("written_lsn_bytes", "How far the primary has flushed WAL.", bytes(status.writtenLsn()));
        gauge(
                "durable_lsn_bytes",
                "How far this standby, or the primary's best one, has WAL on disk.",
                bytes(status.durableLsn()));
        gauge("replayed_lsn_bytes", "How far WAL is replayed.", bytes(status.replayedLsn()));
        gauge("replay_lag_bytes", "WAL that is stored and waits for replay.", status.replayLagBytes());
        gauge("replay_lag_seconds", "For how long the oldest of it has waited.", status.replayLagSeconds());
        gauge(
                "exposure_known",
                "1 if the node can tell what a failover would lose.",
                flag(status.exposure().known()));
        gauge(
                "exposure_bytes",
                "The WAL that a failover now would lose.",
                status.exposure().bytes());
        gauge(
                "exposure_seconds",
                "The age of the oldest WAL that a failover now would lose.",
                status.exposure().seconds());
    }

    private void failover() {
        Status.Failover failover = status.failover();
        if (failover == null || !failover.mode().equals("auto")) {
            return;
        }
        gauge("failover_ready", "1 if a standby would take over by itself now.", flag(failover.ready()));
        gauge("failover_paused", "1 while automatic failover is paused.", flag(failover.paused()));
        gauges(
                "failover_candidate",
                "1 for the standby that would take over, and 0 for the other candidates.",
                failover.candidates().stream()
                        .collect(Collectors.toMap(
                                name -> Labels.of("member", name), name -> flag(name.equals(failover.successor())))));
        gauge("etcd_reachable", "1 if etcd answers this node.", flag(Boolean.TRUE.equals(failover.etcdReachable())));
        gauge("fenced", "1 if this primary's lease has run out.", flag(failover.fenced()));
    }

    private void shipping() {
        Status.Backlog backlog = status.backlog();
        if (backlog != null) {
            gauge("backlog_files", "Files that PostgreSQL waits to have archived.", backlog.files());
            gauge("backlog_bytes", "The size of those files.", backlog.bytes());
            gauge(
                    "backlog_kept_bytes",
                    "What the primary's archive keeps for its furthest-behind standby.",
                    backlog.keptBytes());
            gauge(
                    "disk_full_in_seconds",
                    "Time until a growing backlog fills the disk.",
                    backlog.secondsUntilDiskFull());
        }
        Status.Traffic traffic = status.traffic();
        counter("shipped_files", "WAL files sent or received.", traffic.files());
        counter("shipped_raw_bytes", "WAL sent or received, before compression.", traffic.rawBytes());
        counter("shipped_compressed_bytes", "WAL sent or received, after compression.", traffic.compressedBytes());
        counter("shipping_failures", "Failed attempts to send or store.", traffic.failures());
    }

    private void members() {
        eachMember(
                "member_connected",
                "1 if there is a link to the member.",
                member -> status.role().equals("primary") || member.name().equals(status.primary())
                        ? flag(member.connected())
                        : null);
        eachMember(
                "member_durable_lsn_bytes",
                "How far the member has WAL on disk.",
                member -> bytes(member.durableLsn()));
        eachMember(
                "member_replayed_lsn_bytes", "How far the member has replayed.", member -> bytes(member.replayedLsn()));
        eachMember("member_lag_bytes", "WAL that the primary has and the member lacks.", MemberStatus::lagBytes);
        eachMember("member_lag_seconds", "The age of the oldest WAL that the member lacks.", MemberStatus::lagSeconds);
    }

    private void keeping() {
        gauge("archive_size_bytes", "The size of the node's archive.", status.archiveBytes());
        gauge("archive_free_bytes", "The room left on the archive's disk.", status.archiveFreeBytes());
        gauge("last_backup_timestamp_seconds", "When the newest base backup ended.", seconds(status.lastBackupAt()));
        Status.LastDrill drill = status.lastDrill();
        if (drill != null) {
            gauge("last_drill_timestamp_seconds", "When the last drill ran.", seconds(drill.at()));
            gauge("last_drill_passed", "1 if the last drill passed.", flag(drill.passed()));
        }
    }

    private void eachMember(String name, String help, Function<MemberStatus, @Nullable Number> reading) {
        Map<Labels, Number> values = new HashMap<>();
        for (MemberStatus member : status.members()) {
            Number value = reading.apply(member);
            if (value != null) {
                values.put(Labels.of("member", member.name()), value);
            }
        }
        gauges(name, help, values);
    }

    private void gauge(String name, String help, @Nullable Number value) {
        gauges(name, help, value == null ? Map.of() : Map.of(Labels.EMPTY, value));
    }

    private void gauges(String name, String help, Map<Labels, Number> values) {
        GaugeSnapshot.Builder gauge =
                GaugeSnapshot.builder().name(PREFIX + name).help(help);
        values.forEach((labels, value) -> gauge.dataPoint(GaugeDataPointSnapshot.builder()
                .labels(labels)
                .value(value.doubleValue())
                .build()));
        all.metricSnapshot(gauge.build());
    }

    private void counter(String name, String help, long value) {
        all.metricSnapshot(CounterSnapshot.builder()
                .name(PREFIX + name)
                .help(help)
                .dataPoint(
                        CounterDataPointSnapshot.builder().value((double) value).build())
                .build());
    }

    private static Number flag(boolean value) {
        return value ? 1 : 0;
    }

    private static @Nullable Number bytes(@Nullable Lsn position) {
        return position == null ? null : position.value();
    }

    private static @Nullable Number seconds(@Nullable Instant time) {
        return time == null ? null : time.getEpochSecond();
    }
}
