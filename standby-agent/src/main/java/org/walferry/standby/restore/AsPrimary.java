package org.walferry.standby.restore;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.walferry.core.Failure;
import org.walferry.core.archive.Archive;
import org.walferry.core.control.AgentPause;
import org.walferry.core.disk.Durable;
import org.walferry.core.home.Home;
import org.walferry.core.home.Role;
import org.walferry.core.hook.HookScript;
import org.walferry.core.link.Peers;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.pack.PackedFile;
import org.walferry.core.postgres.AutoConf;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.WalName;
import org.walferry.proto.v1.Description;
import org.walferry.standby.layout.DataDirectory;
import org.walferry.standby.layout.RecoverySettings;
import org.walferry.standby.layout.Seal;
import org.walferry.standby.promote.Decision;
import org.walferry.standby.receive.PrimaryContact;

/** Makes a restored, promoted and stopped copy the node's server and the cluster's primary. */
final class AsPrimary {
    private static final Duration START_LIMIT = Duration.ofMinutes(5);
    private static final String READY = ".ready";

    private final Home home;
    private final PgServer copy;
    private final RestorePlan plan;
    private final Archive archive;

    AsPrimary(Home home, PgServer copy, RestorePlan plan) {
        this.home = home;
        this.copy = copy;
        this.plan = plan;
        this.archive = plan.wal().pieces().archive();
    }

    /** No client gets in before the copy is the primary, and all its WAL waits to be archived. */
    static Map<String, String> whileRecovering() {
        Map<String, String> settings = new HashMap<>(Seal.unreachable());
        settings.put("archive_mode", "on");
        return settings;
    }

    static void requireNoWritablePrimary(Home home) throws IOException, InterruptedException {
        Optional<PgServer> own = home.server().filter(PgServer::isRunning);
        if (own.isPresent() && !Files.exists(own.get().pgdata().resolve("standby.signal"))) {
            throw stillWritable("this node's own, in " + own.get().pgdata());
        }
        try (Peers peers = new Peers(home)) {
            Map<Member, Description> answers = peers.describeAll();
            Roster roster = home.roster();
            Member primary = roster.member(roster.primary()).orElseThrow();
            boolean agentIsSilent = !answers.containsKey(primary)
                    && !primary.name().equals(home.node().name());
            if (agentIsSilent && new PrimaryContact(home.dir()).postgresAnswers(primary)) {
                throw stillWritable("that of " + primary.name());
            }
            for (Map.Entry<Member, Description> answer : answers.entrySet()) {
                Description member = answer.getValue();
                if ((member.getHasPrimaryData() && member.getPostgresRunning()) || member.getPromoting()) {
                    throw stillWritable("that of " + answer.getKey().name());
                }
            }
        }
    }

    /** Returns notes for the operator. */
    List<String> complete(int timeline, Lsn fork) throws IOException, InterruptedException {
        List<String> notes = new ArrayList<>();
        try (Closeable paused = AgentPause.take(home.dir())) {
            requireNoWritablePrimary(home);
            if (home.roster().timeline() >= timeline) {
                throw new Failure(
                        "another member was promoted during the restore",
                        "look at `walferry status`, then decide again");
            }
            Optional<PgServer> old = home.server().filter(it -> !it.pgdata().equals(copy.pgdata()));
            if (old.isPresent()) {
                old.get().stop();
                notes.add("The old data directory is kept, stopped, in "
                        + old.get().pgdata() + "; do not start it.");
            }
            archiveSalvagedWal(fork);
            archiveNewTimeline();
            HookScript.install(home.dir());
            AutoConf.update(copy.pgdata(), RecoverySettings.asOwnServer(copy, home), Set.of("restore_command"));
            DataDirectory.markFinished(copy.pgdata());
            // An order to promote the old server must not outlive it.
            Decision.clear(home.dir());
            Durable.delete(home.settings().triggerFile());
            String name = home.node().name();
            home.updateNode(node -> node.withRole(Role.PRIMARY).withServer(copy.spec()));
            home.updateRoster(roster -> roster.promoted(name, timeline));

            // The operator's command starts the old directory.
            PgServer server = old.isEmpty() ? home.server().orElse(copy) : copy;
            if (old.isPresent() && home.settings().pgStartCommand().isPresent()) {
                notes.add("It was started with pg_ctl. Point pg_start_command, and your service, at " + copy.pgdata()
                        + ".");
            }
            server.launch();
            server.awaitConnections(START_LIMIT);
        }
        if (!home.roster().others(home.node().name()).isEmpty()) {
            notes.add("A member whose server went past " + fork + " needs `walferry rejoin`.");
        }
        return notes;
    }

    /** The new timeline descends from this WAL, so without it the archive would have a gap. */
    private void archiveSalvagedWal(Lsn fork) throws IOException {
        SegmentSize size = archive.facts().segmentSize();
        WalPieces pieces = plan.wal().pieces();
        Path unpacked = copy.pgdata().resolve("walferry-salvaged");
        for (long number = size.numberOf(plan.backup().start()); number < size.numberOf(fork); number++) {
            WalName segment = pieces.history().segmentFor(number, size);
            if (!archive.has(segment) && pieces.unpack(number, unpacked)) {
                PackedFile.pack(unpacked, archive.store(segment), 1);
                Files.delete(unpacked);
            }
        }
    }

    /** Now rather than by the agent, which may not run before the next restore picks its timeline. */
    private void archiveNewTimeline() throws IOException {
        Path wal = copy.pgdata().resolve("pg_wal");
        List<WalName> ready;
        try (Stream<Path> statuses = Files.list(wal.resolve("archive_status"))) {
            ready = statuses.map(status -> status.getFileName().toString())
                    .filter(name -> name.endsWith(READY))
                    .map(name -> WalName.parse(name.substring(0, name.length() - READY.length())))
                    .sorted()
                    .toList();
        }
        for (WalName name : ready) {
            PackedFile.pack(wal.resolve(name.text()), archive.store(name), 1);
        }
    }

    private static Failure stillWritable(String whose) {
        return new Failure(
                "a primary server is still running and writable: " + whose,
                "stop it first, since two primaries would split the data; or leave out --as-primary for a side copy");
    }
}
