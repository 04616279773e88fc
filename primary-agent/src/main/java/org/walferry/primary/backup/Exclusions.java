package org.walferry.primary.backup;

import java.util.Optional;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** What a backup leaves out of a data directory. Paths are relative to it. */
final class Exclusions {
    private static final Set<String> KEPT_EMPTY = Set.of(
            "pg_wal",
            "pg_replslot",
            "pg_dynshmem",
            "pg_notify",
            "pg_serial",
            "pg_snapshots",
            "pg_stat_tmp",
            "pg_subtrans",
            "log",
            "pg_log");

    private static final Set<String> OF_THIS_LIFE_ONLY = Set.of(
            "postmaster.pid",
            "postmaster.opts",
            "current_logfiles",
            "current_logfiles.tmp",
            "postgresql.auto.conf.tmp",
            "backup_label",
            "backup_label.old",
            "backup_manifest",
            "tablespace_map",
            "tablespace_map.old",
            "standby.signal",
            "recovery.signal",
            "promote",
            "logrotate");

    private static final String DATABASE = "(?:base|pg_tblspc/\\d+/PG_[^/]+)/\\d+/";
    private static final String FORK_AND_PIECE = "(?:_fsm|_vm)?(?:\\.\\d+)?";
    private static final Pattern TEMPORARY_RELATION =
            Pattern.compile(DATABASE + "t\\d+_\\d+(?:_init)?" + FORK_AND_PIECE);
    private static final Pattern RELATION = Pattern.compile("(" + DATABASE + "\\d+)" + FORK_AND_PIECE);

    private Exclusions() {}

    static boolean isKeptEmpty(String path) {
        return KEPT_EMPTY.contains(path);
    }

    static boolean isLeftOut(String path) {
        String name = path.substring(path.lastIndexOf('/') + 1);
        return OF_THIS_LIFE_ONLY.contains(path)
                || path.startsWith("walferry.")
                || path.startsWith("walferry-")
                || name.equals("lost+found")
                || name.startsWith("pgsql_tmp")
                || name.startsWith("pg_internal.init")
                || name.startsWith(".s.PGSQL.")
                || (name.startsWith("t") && TEMPORARY_RELATION.matcher(path).matches());
    }

    /** The file whose presence would show that this one belongs to an unlogged relation. */
    static Optional<String> initForkOf(String path) {
        Matcher relation = RELATION.matcher(path);
        return relation.matches() ? Optional.of(relation.group(1) + "_init") : Optional.empty();
    }

    /** Whether PostgreSQL keeps data here, as opposed to something that an operator put beside it. */
    static boolean holdsData(String path) {
        return path.matches("(?:base|global|pg_[a-z_]+)(?:/.*)?");
    }
}
