package org.walferry.standby.server;

import java.util.List;
import java.util.stream.Collectors;
import org.walferry.core.Problem;

/** The ways in which a standby's own sessions make replay wait, and how to find those sessions. */
enum RecoveryConflict {
    LOCK("holds a lock that replay needs", true, """
            a.pid IN (SELECT held.pid FROM pg_locks wanted JOIN pg_locks held ON held.granted
                    AND (held.locktype, held.database, held.relation, held.classid, held.objid) IS NOT DISTINCT FROM
                        (wanted.locktype, wanted.database, wanted.relation, wanted.classid, wanted.objid)
                WHERE NOT wanted.granted AND wanted.pid = startup.pid)"""),
    SNAPSHOT("has a snapshot of rows that replay must remove", false, """
            a.backend_xmin IS NOT NULL AND a.pid IN (SELECT pid FROM pg_locks WHERE locktype = 'virtualxid')"""),
    BUFFER_PIN("pins a page that replay must clean", false, """
            a.pid IN (SELECT pid FROM pg_locks WHERE locktype = 'relation')"""),
    /** PostgreSQL waits for every transaction, not knowing whose temporary files are in it. */
    TABLESPACE("is in a transaction while replay drops a tablespace", true, """
            a.pid IN (SELECT pid FROM pg_locks WHERE locktype = 'virtualxid')"""),
    /** Dropping a database or a tablespace waits for a word from every process. */
    BARRIER("is stuck sending to its client while replay waits to hear from it", true, """
            a.wait_event = 'ClientWrite'"""),
    DATABASE("is in a database that replay drops", true, """
            a.datid IN (SELECT objid FROM pg_locks WHERE pid = startup.pid AND classid = 'pg_database'::regclass)""");

    private static final int MOST_NAMED = 5;
    private static final String BY_ITSELF = "; a promotion or switchover ends such sessions by itself";

    /** {@code details} leaves out the query, which may hold a secret. */
    record Session(int pid, String details) {
        static Session parse(String line) {
            int space = line.indexOf(' ');
            return new Session(Integer.parseInt(line.substring(0, space)), line.substring(space + 1));
        }

        @Override
        public String toString() {
            return "session " + pid + " (" + details + ")";
        }
    }

    private final String what;
    private final boolean certain;
    private final String condition;

    RecoveryConflict(String what, boolean certain, String condition) {
        this.what = what;
        this.certain = certain;
        this.condition = condition;
    }

    /** From the startup process's wait event, as "type/event". The wait for a database's sessions has none. */
    static RecoveryConflict suggestedBy(String waitEvent) {
        return switch (waitEvent) {
            case "IPC/RecoveryConflictSnapshot" -> SNAPSHOT;
            case "IPC/RecoveryConflictTablespace" -> TABLESPACE;
            case "IPC/ProcSignalBarrier" -> BARRIER;
            case "BufferPin/BufferPin", "Buffer/BufferCleanup" -> BUFFER_PIN;
            default -> waitEvent.startsWith("Lock/") ? LOCK : DATABASE;
        };
    }

    /** Whether every session found is in the way. If not, PostgreSQL does not say which; the oldest is the likeliest. */
    boolean isCertain() {
        return certain;
    }

    /** A line for each {@link Session}, oldest first. */
    String sessionsQuery() {
        return """
                SELECT string_agg(a.pid || ' ' || regexp_replace(concat_ws(', ', 'user ' || a.usename,
                        'database ' || a.datname, 'application ' || nullif(a.application_name, ''),
                        'from ' || host(a.client_addr), a.state), '[[:cntrl:]]', '?', 'g'),
                    chr(10) ORDER BY age(a.backend_xmin) DESC NULLS LAST, a.xact_start, a.pid)
                FROM pg_stat_activity a, pg_stat_activity startup
                WHERE startup.backend_type = 'startup' AND a.datid IS NOT NULL AND a.pid <> pg_backend_pid()
                    AND a.backend_type <> 'parallel worker' AND\s""" + condition;
    }

    /** For when psql may not get in. SIGTERM is what {@code pg_terminate_backend} sends. */
    static String killFix(List<Session> sessions) {
        String pids = sessions.stream().map(session -> " " + session.pid()).collect(Collectors.joining());
        return "let it finish, or run `kill" + pids + "` on this standby as PostgreSQL's user (never with -9), since"
                + " psql may not get in; then look again" + BY_ITSELF;
    }

    /** @param onCatalog replay waits for a lock on a system catalog, and logins may be queued behind it */
    Problem problem(List<Session> sessions, boolean onCatalog) {
        List<Session> named = sessions.subList(0, certain ? Math.min(MOST_NAMED, sessions.size()) : 1);
        int others = sessions.size() - named.size();
        String who = named.stream().map(Session::toString).collect(Collectors.joining(" and "));
        String orOthers = others == 0 ? "" : (certain ? " and " : " or one of ") + others + " more";
        String calls = named.stream()
                .map(session -> "pg_terminate_backend(" + session.pid() + ")")
                .collect(Collectors.joining(", "));
        return Problem.warning(
                "replay_blocked",
                "replay waits, since " + (certain && sessions.size() > 1 ? "each of " : "") + who + orOthers + " "
                        + what,
                onCatalog
                        ? killFix(named)
                        : "let it finish, or run `SELECT " + calls + "` on this standby"
                                + (others == 0 ? "" : ", and look again")
                                + BY_ITSELF);
    }
}
