package org.walferry.primary.stepdown;

import java.io.IOException;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import org.walferry.core.home.Home;
import org.walferry.core.hook.ArchiveCommand;
import org.walferry.core.postgres.Sql;
import org.walferry.core.postgres.StandbyNames;
import org.walferry.core.settings.Durations;
import org.walferry.core.settings.Sizes;
import org.walferry.core.settings.TailMode;

/** Who else depends on the primary's server, and what a switchover will do to them. */
public record ShutdownOutlook(Home home, List<Client> clients, List<String> idleSlots, ArchiveCommand archiving) {
    /** While the archiver lingers the new primary takes writes, but lacks this node as its standby. */
    private static final Duration ARCHIVER_PATIENCE = Duration.ofSeconds(45);

    private static final String CLIENTS = """
            SELECT r.pid, (a.datid IS NULL AND s.slot_name IS NULL AND r.application_name = ?)::text,
                CASE WHEN r.state = 'backup' THEN 'base backup' WHEN a.datid IS NULL THEN 'streaming replica'
                    ELSE 'logical consumer' END
                || ' "' || r.application_name || '" (' || concat_ws(', ', 'process ' || r.pid, 'slot ' || s.slot_name,
                    'from ' || host(r.client_addr)) || ')',
                greatest(0, pg_current_wal_flush_lsn() - coalesce(s.confirmed_flush_lsn, r.flush_lsn, r.write_lsn))
            FROM pg_stat_replication r JOIN pg_stat_activity a USING (pid)
                LEFT JOIN pg_replication_slots s ON s.active_pid = r.pid
            ORDER BY r.pid""";

    /** A walsender's client. */
    public record Client(long pid, boolean isAgent, String name, long unconfirmedBytes) {}

    public static ShutdownOutlook of(Home home) throws IOException, SQLException {
        try (Connection session = home.server().orElseThrow().connect()) {
            return new ShutdownOutlook(
                    home,
                    Sql.rows(session, CLIENTS, StandbyNames.AGENT).stream()
                            .map(row -> new Client(
                                    Long.parseLong(row.get(0)),
                                    Boolean.parseBoolean(row.get(1)),
                                    row.get(2),
                                    Long.parseLong(row.get(3))))
                            .toList(),
                    Sql.rows(session, "SELECT slot_name FROM pg_replication_slots WHERE NOT active ORDER BY 1").stream()
                            .map(row -> row.get(0))
                            .toList(),
                    new ArchiveCommand(Sql.setting(session, "archive_command")));
        }
    }

    /** With {@code tail = sync} the new primary's commits may be waiting for this node. */
    static Duration archiverPatience(Home home) {
        return home.settings().tail() == TailMode.SYNC ? Duration.ZERO : ARCHIVER_PATIENCE;
    }

    /** For the candidate, which may have been seeded before the other tool was chained. */
    public Optional<ArchiveCommand> chain() {
        return Optional.of(archiving).filter(ArchiveCommand::hasHookAndMore);
    }

    Set<Long> agentsWalsenders() {
        return clients.stream().filter(Client::isAgent).map(Client::pid).collect(Collectors.toSet());
    }

    /** For the operator, beforehand. None quotes {@code archive_command}, which may hold a secret. */
    public List<String> warnings() throws IOException {
        String here = "On " + home.node().name() + ", ";
        List<String> warnings = new ArrayList<>();
        clients.stream()
                .filter(client -> !client.isAgent())
                .forEach(client -> warnings.add(here + client.name()
                        + (client.unconfirmedBytes() == 0
                                ? " is connected"
                                : " has not confirmed " + Sizes.format(client.unconfirmedBytes()) + " of WAL")
                        + ". It gets " + Durations.format(Shutdown.CLIENT_PATIENCE)
                        + " of the shutdown to confirm the rest, and is then disconnected. No slot moves over."));
        if (!idleSlots.isEmpty()) {
            warnings.add(here + "these replication slots have no client now, and do not move over: "
                    + String.join(", ", idleSlots) + ".");
        }
        if (archiving.kind(home.dir()) != ArchiveCommand.Kind.HOOK_ALONE) {
            warnings.add(here + "archive_command also runs another command. That gets "
                    + Durations.format(archiverPatience(home).plus(Shutdown.CLIENT_PATIENCE))
                    + " to take the last WAL, and is then ended; writes do not wait for it.");
        }
        return warnings;
    }

    String nameOf(long pid) {
        return clients.stream()
                .filter(client -> client.pid() == pid)
                .map(Client::name)
                .findFirst()
                .orElse("the client of process " + pid);
    }
}
