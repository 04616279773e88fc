package org.walferry.recovery.target;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.Locale;
import java.util.Map;
import org.walferry.core.Failure;
import org.walferry.core.wal.Lsn;

/**
 * A point at which recovery stops. The value is checked, and spelt as PostgreSQL takes it.
 *
 * @param inclusive whether what is at the point itself is replayed
 */
public record Target(Kind kind, String value, boolean inclusive) {
    private static final DateTimeFormatter TIME = DateTimeFormatter.ofPattern(
                    "uuuu-MM-dd HH:mm:ss.SSSSSSx", Locale.ROOT)
            .withZone(ZoneOffset.UTC);
    private static final int MAX_NAME_BYTES = 63;
    private static final long FIRST_XID = 3;

    /** The kinds of target, each with its setting. */
    public enum Kind {
        TIME("recovery_target_time"),
        XID("recovery_target_xid"),
        LSN("recovery_target_lsn"),
        NAME("recovery_target_name"),
        IMMEDIATE("recovery_target");

        private final String setting;

        Kind(String setting) {
            this.setting = setting;
        }
    }

    public static Target time(Instant time, boolean inclusive) {
        return new Target(Kind.TIME, format(time), inclusive);
    }

    /** Takes 32 bits, or the 64 of {@code pg_current_xact_id()}; WAL records hold only the low 32. */
    public static Target xid(String text, boolean inclusive) {
        long xid = text.strip().matches("[0-9]{1,18}") ? Long.parseLong(text.strip()) & 0xFFFF_FFFFL : 0;
        if (xid < FIRST_XID) {
            throw new Failure(
                    "'" + text + "' is not a transaction id",
                    "give a number, as `select pg_current_xact_id()` prints it");
        }
        return new Target(Kind.XID, Long.toString(xid), inclusive);
    }

    public static Target lsn(Lsn lsn, boolean inclusive) {
        return new Target(Kind.LSN, lsn.toString(), inclusive);
    }

    public static Target name(String restorePoint) {
        if (restorePoint.isEmpty() || restorePoint.getBytes(UTF_8).length > MAX_NAME_BYTES) {
            throw new Failure(
                    "the name of a restore point has 1 to " + MAX_NAME_BYTES + " bytes",
                    "`walferry list` shows the restore points");
        }
        return new Target(Kind.NAME, restorePoint, true);
    }

    public static Target immediate() {
        return new Target(Kind.IMMEDIATE, "immediate", true);
    }

    /** A time with all its digits and a numeric offset, which {@code --time} reads back exactly. */
    public static String format(Instant time) {
        return TIME.format(time);
    }

    public Instant asTime() {
        return TIME.parse(value, Instant::from);
    }

    public long asXid() {
        return Long.parseLong(value);
    }

    public Lsn asLsn() {
        return Lsn.parse(value);
    }

    /** Write these after any blank target setting: PostgreSQL takes one that follows for a second target. */
    public Map<String, String> settings() {
        return Map.of(kind.setting, value, "recovery_target_inclusive", inclusive ? "on" : "off");
    }

    @Override
    public String toString() {
        String before = inclusive ? "" : "just before ";
        return switch (kind) {
            case TIME -> before + value;
            case XID -> before + "transaction " + value;
            case LSN -> before + "LSN " + value;
            case NAME -> "the restore point '" + value + "'";
            case IMMEDIATE -> "the end of the backup";
        };
    }
}
