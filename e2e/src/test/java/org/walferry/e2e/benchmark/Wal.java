package org.walferry.e2e.benchmark;

import java.sql.SQLException;
import org.walferry.e2e.harness.Server;

/** The kinds of WAL that backlogs are made of. */
enum Wal {
    /** Rows of UUIDs, numbers and text, with updates after checkpoints. */
    ROWS,
    /** What {@code pgbench --initialize} writes. */
    PGBENCH,
    /** Messages that touch no table: quick to make in bulk, and replayed for nothing. */
    FILLER,
    /** The same, of hexadecimal digits that never repeat. */
    NOISE;

    private static final int ROWS_AT_ONCE = 20_000;
    private static final int BATCHES_FOR_A_CHECKPOINT = 12;
    private static final int PGBENCH_MEBIBYTES_FOR_A_SCALE = 13;

    static final String TABLE = "create table orders (id bigint primary key, customer uuid, amount numeric,"
            + " quantity int, placed timestamptz, note text)";

    static String insert(long first, long last) {
        return """
                insert into orders
                select n, gen_random_uuid(), (random() * 100000)::int / 100.0, random() * 20, clock_timestamp(),
                       'order ' || n || ' goes to depot ' || (random() * 500)::int || ' by '
                           || (array['road', 'rail', 'air freight', 'sea freight'])[1 + n %% 4]
                           || ', to be signed for on arrival and checked against the packing list'
                from generate_series(%s, %s) n""".formatted(first, last);
    }

    /** Writes until no more than {@code slack} MiB are lacking from so many, counted from the open segment's start. */
    void write(Rig rig, int mebibytes, int slack) throws SQLException {
        Server primary = rig.primary();
        try (Session session = new Session(primary)) {
            String start = session.text(
                    "select lsn - (pg_walfile_name_offset(lsn)).file_offset from pg_current_wal_insert_lsn() lsn");
            if (this == ROWS) {
                String schema = "from_" + start.replace('/', '_');
                session.run("create schema " + schema + "; set search_path = " + schema);
                session.run(TABLE);
            }
            for (long step = 0; ; step++) {
                int lacking = mebibytes
                        - Integer.parseInt(session.text(
                                "select floor((pg_current_wal_insert_lsn() - '" + start + "') / 1048576)"));
                if (lacking <= slack) {
                    return;
                }
                switch (this) {
                    case ROWS -> writeRows(session, step, lacking);
                    case PGBENCH ->
                        new Stopwatch()
                                .until(rig.client(
                                        "pgbench",
                                        "-i",
                                        "-q",
                                        "-s",
                                        Math.max(1, Math.min(20, lacking / PGBENCH_MEBIBYTES_FOR_A_SCALE - 1))));
                    case FILLER -> writeFiller(session, Math.min(256, lacking - slack));
                    case NOISE -> primary.writeWal(Math.min(256, lacking - slack));
                }
            }
        }
    }

    /** Each update meets a page for the first time since the checkpoint, and so logs all of it. */
    private static void writeRows(Session session, long step, int lacking) throws SQLException {
        session.run(insert(step * ROWS_AT_ONCE + 1, (step + 1) * ROWS_AT_ONCE));
        long round = (long) BATCHES_FOR_A_CHECKPOINT * ROWS_AT_ONCE;
        if ((step + 1) % BATCHES_FOR_A_CHECKPOINT == 0 && lacking > 80) {
            long last = (step + 1) * ROWS_AT_ONCE;
            session.run("checkpoint");
            session.run(
                    "update orders set quantity = quantity + 1, placed = clock_timestamp() where id > %s and id %% 20 = 0"
                            .formatted(last - round));
        }
    }

    private static void writeFiller(Session session, int mebibytes) throws SQLException {
        session.run("""
                select count(pg_logical_emit_message(true, 'filler', noise))
                from (select string_agg(repeat(md5(random()::text), 2), '') as noise from generate_series(1, 16384)) mebibyte,
                     generate_series(1, %s)""".formatted(mebibytes));
    }
}
