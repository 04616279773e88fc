package org.walferry.recovery.restore;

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
import org.walferry.cluster.contact.PrimaryContact;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.RoleState.Restoring;
import org.walferry.cluster.protocol.Shortfall;
import org.walferry.cluster.protocol.WalPosition;
import org.walferry.cluster.store.RoleMessages;
import org.walferry.cluster.store.Roles;
import org.walferry.core.Clock;
import org.walferry.core.Failure;
import org.walferry.core.archive.Archive;
import org.walferry.core.compression.CompressedFile;
import org.walferry.core.disk.Durable;
import org.walferry.core.home.Home;
import org.walferry.core.hook.HookScript;
import org.walferry.core.link.Peers;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.members.Term;
import org.walferry.core.postgres.AutoConf;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.ServerSpec;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalDirectory;
import org.walferry.core.wal.WalName;
import org.walferry.proto.v1.Description;
import org.walferry.recovery.layout.DataDirectory;
import org.walferry.recovery.layout.RecoveryLeftovers;
import org.walferry.recovery.layout.RecoverySettings;
import org.walferry.recovery.layout.Seal;
import org.walferry.recovery.layout.TrialStart;
import org.walferry.recovery.plan.RestorePlan;

/** Makes a restored, promoted and stopped copy the node's server and the cluster's primary. */
final class AsPrimary {
    private static final Duration START_LIMIT = Duration.ofMinutes(5);

    private final Home home;
    private final Roles roles;
    private final PgServer copy;
    private final Archive archive;
    private Map<Member, Description> members = Map.of();

    AsPrimary(Home home, Roles roles, PgServer copy) throws IOException {
        this.home = home;
        this.roles = roles;
        this.copy = copy;
        this.archive = home.archive();
    }

    /** The change to this directory that a kill or a failure left half made. */
    static Optional<Restoring> interrupted(Home home, Path pgdata) throws IOException {
        return Optional.of(Roles.read(home).role())
                .filter(Restoring.class::isInstance)
                .map(Restoring.class::cast)
                .filter(change -> change.server().pgdata().equals(pgdata) && ControlFile.existsIn(pgdata));
    }

    /**
     * No client gets in before the copy is the primary, and all its WAL waits to be archived. Its libraries are loaded,
     * since only they can replay their own WAL records.
     */
    static Map<String, String> whileRecovering(PgServer copy) throws IOException {
        Map<String, String> settings = new HashMap<>(Seal.unreachable());
        settings.put("archive_mode", "on");
        // With one missing here it is better to fail at the last start, which leaves a directory to repair, than now.
        boolean oneIsMissing = TrialStart.refusal(copy, copy.pgdata().resolve("walferry-trial"))
                .filter(why -> why.matches(".*could not (access file|load library).*"))
                .isPresent();
        if (!oneIsMissing) {
            settings.put("shared_preload_libraries", copy.configured("shared_preload_libraries"));
        }
        return settings;
    }

    /** Returns what the members that answer say of themselves. */
    static Map<Member, Description> requireNoWritablePrimary(Home home, Roles roles)
            throws IOException, InterruptedException {
        Optional<PgServer> own = home.server().filter(PgServer::isRunning);
        if (own.isPresent() && !own.get().hasStandbySignal()) {
            throw stillWritable("this node's own, in " + own.get().pgdata());
        }
        try (Peers peers = new Peers(roles)) {
            Map<Member, Description> answers = peers.describeAll();
            Roster roster = roles.roster();
            Optional<Member> silentPrimary = roster.member(roster.primary())
                    .filter(primary ->
                            !answers.containsKey(primary) && !primary.name().equals(roles.self()));
            if (silentPrimary.isPresent()
                    && new PrimaryContact(home.dir(), Clock.SYSTEM).postgresAnswers(silentPrimary.get())) {
                throw stillWritable("that of " + roster.primary());
            }
            for (Map.Entry<Member, Description> answer : answers.entrySet()) {
                Description member = answer.getValue();
                if ((member.getHasPrimaryData() && member.getPostgresRunning() && !member.getReadOnly())
                        || member.getPromoting()) {
                    throw stillWritable("that of " + answer.getKey().name());
                }
            }
            return answers;
        }
    }

    /** The last steps after which a failure still wipes the copy. The caller holds the agent paused. */
    Restoring decide(RestorePlan plan, int timeline, Lsn fork) throws IOException, InterruptedException {
        requireUnrivalled(timeline);
        Term against = roles.roster().term();
        archiveSalvagedWal(plan, fork);
        HookScript.install(home.dir());
        RecoveryLeftovers.remove(copy.pgdata(), Set.of());
        AutoConf.update(copy.pgdata(), RecoverySettings.asOwnServer(copy, home), Set.of("restore_command"));
        ServerSpec own = home.node().server();
        boolean inPlace = own == null || Preflight.isOwnDirectory(home, copy.pgdata());
        roles.report(new Event.RestoreDecided(against, timeline, copy.spec(), inPlace ? null : own, fork));
        return (Restoring) roles.state().role();
    }

    /** Safe to repeat. The caller holds the agent paused. Returns notes for the operator. */
    List<String> carryOut(Restoring change) throws IOException {
        roles.preview(new Event.Restored());
        // Only with the decision stored, or an agent would take the copy for a server that was promoted by hand.
        DataDirectory.markFinished(copy.pgdata());
        List<String> notes = new ArrayList<>();
        ServerSpec old = change.old();
        if (old != null && Files.exists(old.pgdata().resolve("PG_VERSION"))) {
            new PgServer(old, home.settings()).stop();
            // A service manager may start it at the next boot, and it must not take writes then.
            PgServer.writeStandbySignal(old.pgdata());
            notes.add("The old data directory is kept in " + old.pgdata() + ", stopped, with a standby.signal.");
        }
        if (old != null) {
            notes.add(
                    "It runs on the backup's postgresql.conf and pg_hba.conf, which may be another host's, and may hold"
                            + " a rule that has since been revoked. Compare them with " + configurationOf(old) + ".");
        }
        archiveNewTimeline();
        // An order to promote the old server must not outlive it.
        Durable.delete(home.settings().triggerFile());
        String name = home.node().name();
        home.updateNode(node -> node.withServer(copy.spec()));
        // While the restore was unfinished, the agent kept the copy from taking writes.
        copy.stop();
        Durable.delete(PgServer.standbySignalIn(copy.pgdata()));
        roles.report(new Event.Restored());

        // The operator's command would start the old directory.
        PgServer server = old == null ? home.server().orElse(copy) : copy;
        if (old != null) {
            notes.add("It was started with pg_ctl. On a Debian host with systemd, `" + CopyCommands.asOwner()
                    + "walferry register --restart` makes it a cluster that systemd runs. Elsewhere, point your service,"
                    + " and pg_start_command if set, at " + copy.pgdata() + ".");
        }
        server.launch();
        server.awaitConnections(START_LIMIT);
        if (!home.roster().others(name).isEmpty()) {
            notes.add("A member whose server went past " + change.fork() + " needs `walferry rejoin`.");
        }
        notes.addAll(membersAheadOf(change));
        return notes;
    }

    private List<String> membersAheadOf(Restoring change) throws IOException {
        TimelineHistory history = archive.history(change.next().timeline());
        List<String> notes = new ArrayList<>();
        members.forEach((member, description) -> {
            WalPosition theirs = RoleMessages.answer(member, description).position();
            if (theirs != null && !history.includes(theirs.timeline(), theirs.end())) {
                notes.add(new Shortfall(member.name(), Shortfall.Kind.AHEAD, theirs).text() + ".");
            }
        });
        return notes;
    }

    void requireUnrivalled(int timeline) throws IOException, InterruptedException {
        members = requireNoWritablePrimary(home, roles);
        if (roles.roster().timeline() >= timeline) {
            throw new Failure(
                    "another member was promoted during the restore", "look at `walferry status`, then decide again");
        }
    }

    private String configurationOf(ServerSpec old) throws IOException {
        PgServer server = new PgServer(old, home.settings());
        try {
            return "the old server's: " + server.configured("config_file") + " and " + server.configured("hba_file");
        } catch (Failure lost) {
            return "the old server's, if you still have them";
        }
    }

    /** The new timeline descends from this WAL, so without it the archive would have a gap. */
    private void archiveSalvagedWal(RestorePlan plan, Lsn fork) throws IOException {
        SegmentSize size = archive.facts().segmentSize();
        Path decompressed = copy.pgdata().resolve("walferry-salvaged");
        for (long number = size.numberOf(plan.backup().start()); number < size.numberOf(fork); number++) {
            WalName segment = plan.history().segmentFor(number, size);
            if (!archive.has(segment) && plan.decompressSegment(number, decompressed)) {
                CompressedFile.compress(decompressed, archive.store(segment), 1);
                Files.delete(decompressed);
            }
        }
    }

    /** Now rather than by the agent, which may not run before the next restore picks its timeline. */
    private void archiveNewTimeline() throws IOException {
        WalDirectory wal = WalDirectory.of(copy.pgdata(), archive.facts());
        for (WalName name : wal.ready()) {
            CompressedFile.compress(wal.pathOf(name), archive.store(name), 1);
        }
    }

    private static Failure stillWritable(String whose) {
        return new Failure(
                "a primary server is still running and writable: " + whose,
                "stop it first, since two primaries would split the data; or leave out --as-primary for a side copy");
    }
}
