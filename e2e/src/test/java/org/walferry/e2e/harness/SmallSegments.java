package org.walferry.e2e.harness;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** Servers with segments of 1 MB, on which a backlog costs little, and the marks by which a test follows their WAL. */
public final class SmallSegments {
    private SmallSegments() {}

    /** A running server with a system identifier of its own, ready for archiving without a restart. */
    public static Server start(Lab lab, Path pgdata) {
        Server server = lab.initdb(pgdata, Postgres.standard(), "--wal-segsize=1")
                .configure("archive_mode = on")
                .start();
        server.sql("create table marks (name text)");
        return server;
    }

    /** Commits a named row, closes its segment, and returns that segment's name. */
    public static String mark(Server primary, String name) {
        primary.sql("insert into marks values ('" + name + "')");
        return primary.switchWal();
    }

    public static List<String> marksOn(Server server) {
        return server.column("select name from marks");
    }

    public static void awaitMark(Server server, String name) {
        server.await("select exists (select from marks where name = '" + name + "')");
    }

    /** Has PostgreSQL get rid of a segment that it believes to be archived. */
    public static void recycle(Server primary, String segment) {
        primary.awaitArchived(segment);
        Wait.until(segment + " to leave pg_wal", () -> {
            primary.switchWal();
            primary.sql("checkpoint");
            return !Files.exists(primary.pgdata().resolve("pg_wal").resolve(segment));
        });
    }

    /** Waits for the end of the grace, in which the primary's own archive is enough. */
    public static void awaitProtection(Node primary) {
        Wait.until("the first standby to catch up", () -> primary.log().contains("from now on required_copies holds"));
    }
}
