package org.walferry.recovery.rejoin;

import java.io.IOException;
import java.net.InetAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.List;
import org.walferry.core.Failure;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.postgres.Conninfo;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.Sql;
import org.walferry.proto.v1.ServerLocation;
import org.walferry.recovery.layout.Trees;

/** The primary's PostgreSQL, which pg_rewind logs in to with the login that this node uses for its own server. */
record RewindSource(PgServer local, Conninfo conninfo) {
    static RewindSource find(PgServer local, Member primary, ServerLocation location) throws IOException, SQLException {
        int port = location.getPort();
        Conninfo login =
                Conninfo.parse(local.spec().conninfo()).forAnotherHost().with("port", Integer.toString(port));
        String host = primary.address().host();
        try {
            return new RewindSource(local, login.with("host", host)).tried();
        } catch (Failure refusal) {
            // On one host the primary may take this login only over its socket.
            String sockets = location.getSocketDirectory();
            if (sockets.startsWith("/")
                    && InetAddress.getByName(host).isLoopbackAddress()
                    && Files.exists(Path.of(sockets, ".s.PGSQL." + port))) {
                return new RewindSource(local, login.with("host", sockets)).tried();
            }
            throw refusal;
        }
    }

    /** Refuses a server that it would be wrong to rewind from, and readies the right one. */
    void prepare(Roster roster) throws IOException, SQLException {
        try (Connection session = local.connectElsewhere(conninfo)) {
            String identity = Sql.one(
                    session,
                    "SELECT system_identifier || '/' || left(pg_walfile_name(pg_current_wal_lsn()), 8) FROM pg_control_system()");
            if (!identity.equals("%d/%08X".formatted(roster.facts().systemIdentifier(), roster.timeline()))) {
                throw new Failure(
                        "the server at " + conninfo + " is not " + roster.primary() + "'s", "check its address");
            }
            requireOwnTablespaces(session);
            // Before version 16, pg_rewind takes the source's timeline from its last checkpoint.
            session.setNetworkTimeout(Runnable::run, 0);
            Sql.execute(session, "CHECKPOINT");
        }
    }

    /** A rewound server takes connections only once it has the segment that was open during the rewind. */
    void closeSegment() throws IOException, SQLException {
        try (Connection session = local.connectElsewhere(conninfo)) {
            Sql.execute(session, "SELECT pg_switch_wal()");
        }
    }

    /** pg_rewind gives a tablespace that is new to this node the source's path, whatever is there. */
    private void requireOwnTablespaces(Connection session) throws IOException, SQLException {
        for (List<String> row : Sql.rows(
                session, "SELECT oid, " + Sql.bytesOf("pg_tablespace_location(oid)") + " FROM pg_tablespace")) {
            Path location = Path.of(row.get(1));
            if (location.isAbsolute()
                    && !Files.exists(local.pgdata().resolve("pg_tblspc").resolve(row.get(0)))
                    && !(Files.isWritable(location) && Trees.entries(location).isEmpty())) {
                throw new Failure(
                        "the primary has a new tablespace at " + location + ", which is not an empty directory here",
                        "make it one");
            }
        }
    }

    private RewindSource tried() throws IOException, SQLException {
        try (Connection session = local.connectElsewhere(conninfo)) {
            // pg_rewind gets the login that worked, whatever it would make of the environment.
            return new RewindSource(local, conninfo.withLoginOf(session));
        }
    }
}
