package org.walferry.core.settings;

import java.util.Arrays;
import java.util.Locale;
import java.util.Optional;

/** Each key once: the source of the defaults, of a new home's file and of the reference page. */
public enum Setting {
    LISTEN(
            "auto",
            "The `HOST:PORT` on which the agent accepts other members. `auto` is the one given to"
                    + " `init` or `join`, or else all interfaces with the invited port or 7432."),
    ARCHIVE_DIR("archive", "Where WAL and base backups are stored. A relative path starts at the home."),
    TRIGGER_FILE(
            "promote.trigger", "The file whose appearance promotes a standby. A relative path starts at the home."),
    REQUIRED_COPIES(
            "1",
            "How many standbys must hold a file before PostgreSQL hears that it is archived. With 0, the"
                    + " primary's own archive is enough."),
    BACKLOG_LIMIT(
            "20GB",
            "The most disk that the primary uses for WAL that absent standbys lack. Beyond it, a standby"
                    + " that `required_copies` can do without is given up."),
    WHEN_BACKLOG_FULL(
            "hold",
            "What a full backlog does to WAL that too few standbys have: `hold` leaves it in `pg_wal`,"
                    + " and `drop` discards it so that the primary stays up."),
    MIN_FREE_SPACE("1GB", "With less than this free on a disk, nothing is stored there and no backup or drill starts."),
    TAIL(
            "async",
            "How the unfinished segment is shipped: `off`, `async`, or `sync`, which makes commits wait"
                    + " for `required_copies` standbys and needs that to be above 0."),
    COMPRESSION_LEVEL("auto", "The zstd level, from 1 to 19. `auto` is 1, and 6 while the link is the limit."),
    BANDWIDTH_LIMIT("none", "The most that is sent to each standby in a second, such as `10MB`."),
    REPLAY(
            "segments",
            "What a standby's queries see: `segments` replays each segment once it is finished, and `live` each"
                    + " commit as it arrives."),
    APPLY_DELAY("0", "How far a standby's replay stays behind. It still receives at once."),
    BACKUP_EVERY("7d", "How often the primary takes a base backup, or `off`."),
    KEEP_BACKUPS("2", "How many of the newest base backups are kept, with their WAL. At least 1."),
    KEEP_FOR(
            "none",
            "How far back recovery must stay possible, such as `30d`. A backup stays while this or"
                    + " `keep_backups` wants it."),
    DRILL_EVERY("off", "How often a standby rehearses a failover."),
    HTTP_LISTEN("off", "The `HOST:PORT` that serves metrics and health checks."),
    WHEN_REPLACED(
            "auto",
            "What an old primary does on learning that it was replaced: `read-only` restarts its server so, `rejoin` also"
                    + " makes it a standby, and `keep` leaves it writable. `auto` is `read-only`, or `keep` in a home that"
                    + " was made before this setting existed."),
    PG_START_COMMAND("none", "A shell command that starts PostgreSQL, in place of its Debian unit or `pg_ctl`."),
    PG_STOP_COMMAND("none", "A shell command that stops PostgreSQL, in place of its Debian unit or `pg_ctl`."),
    FENCE_COMMAND(
            "none", "A shell command that a standby runs before a failover. If it fails, the failover is blocked."),
    ON_PROMOTE_COMMAND("none", "A shell command that a node runs once it has been promoted."),
    ON_REPLACED_COMMAND(
            "none",
            "A shell command that an old primary runs on learning that it was replaced, and again whenever its server is"
                    + " found writable."),
    COMMAND_TIMEOUT("60s", "How long each of the shell commands above may run."),
    FAILOVER(
            "manual",
            "`auto` lets a standby take over with no operator, and needs `etcd_endpoints`. Set it on every member."),
    FAILOVER_AFTER("10s", "How long the primary may be lost before a standby takes over; 4s at least."),
    FAILOVER_MAX_LOSS(
            "5s",
            "A standby that was further behind at the primary's last renewal is not promoted automatically."
                    + " With `off`, or with `tail = off`, only finished segments count."),
    FAILOVER_PRIORITY(
            "1", "Of the standbys that could take over, the one with the highest does. With 0 this one never does."),
    ETCD_ENDPOINTS("none", "The URLs of etcd's members, separated by commas."),
    ETCD_CA_FILE(
            "none",
            "The authority that signed etcd's certificates, in PEM. By default Java's authorities are trusted."),
    ETCD_CERT_FILE("none", "A client certificate for etcd, in PEM."),
    ETCD_KEY_FILE("none", "That certificate's key, in PEM and without a passphrase."),
    ETCD_USER("none", "The user that logs in to etcd."),
    ETCD_PASSWORD_FILE("none", "A file whose first line is that user's password."),
    ETCD_PREFIX("/walferry", "Where the cluster's keys are in etcd. Several clusters can share it.");

    private final String defaultText;
    private final String meaning;

    Setting(String defaultText, String meaning) {
        this.defaultText = defaultText;
        this.meaning = meaning;
    }

    public String key() {
        return name().toLowerCase(Locale.ROOT);
    }

    public String environmentVariable() {
        return "WALFERRY_" + name();
    }

    /** The default, spelled as an operator would. */
    public String defaultText() {
        return defaultText;
    }

    /** A sentence or two, in Markdown. */
    public String meaning() {
        return meaning;
    }

    boolean isCommand() {
        return name().endsWith("_COMMAND");
    }

    /** Finds a key whatever its case and whatever stands between its words. */
    static Optional<Setting> named(String typed) {
        return Arrays.stream(values())
                .filter(setting -> Spelling.same(setting.key(), typed))
                .findAny();
    }

    static String nearestKey(String typed) {
        return Spelling.nearest(typed, Arrays.stream(values()).map(Setting::key).toList());
    }
}
