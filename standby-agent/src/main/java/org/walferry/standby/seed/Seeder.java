package org.walferry.standby.seed;

import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.Node;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.backup.ArrivingBackup;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.backup.BackupReader;
import org.walferry.core.backup.BackupStore;
import org.walferry.core.backup.StoredBackup;
import org.walferry.core.compression.DamagedFileException;
import org.walferry.core.disk.Space;
import org.walferry.core.home.FormerPrimary;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.status.Status;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalDirectory;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.recovery.layout.DataDirectory;
import org.walferry.recovery.layout.Destination;
import org.walferry.recovery.layout.OwnFiles;
import org.walferry.recovery.layout.PrivateKeys;
import org.walferry.recovery.layout.ReplicationSlots;
import org.walferry.standby.receive.BackupIntake;
import org.walferry.standby.receive.ReceivedChain;

/** Takes a standby from its first contact to seeded. Every step can be repeated after a crash. */
public final class Seeder {
    private static final Logger LOG = LoggerFactory.getLogger(Seeder.class);

    /** The primary's words for "this chain cannot go on". Before it is seeded, a standby just starts another. */
    private static final Set<String> BROKEN_CHAIN = Set.of("standby_given_up", "wal_gap");

    private final Node node;
    private final Optional<PgServer> server;
    private final ReceivedChain chain;
    private final BackupIntake intake;
    private final BackupStore store;
    private final Set<String> damagedBackups = ConcurrentHashMap.newKeySet();
    private String lastArriving = "";
    private volatile boolean wantsBackup;
    private volatile Status.@Nullable Transfer progress;

    public Seeder(Node node, Optional<PgServer> server, ReceivedChain chain, BackupIntake intake) {
        this.node = node;
        this.server = server;
        this.chain = chain;
        this.intake = intake;
        store = new BackupStore(node.archive());
    }

    public boolean wantsBackup() {
        return wantsBackup && !chain.isSeeded() && usableBackup().isEmpty();
    }

    /** Whether the data came in a base backup, as opposed to being there already. */
    public boolean hasCopied() {
        return usableBackup().isPresent();
    }

    public Optional<Status.Transfer> progress() {
        return chain.isSeeded() ? Optional.empty() : intake.progress().or(() -> Optional.ofNullable(progress));
    }

    /** An adopted directory needs WAL from where it stands; a backup yet to be taken, from the open segment. */
    public void startChainIfDue(TimelineHistory history, long openSegment, List<Problem> troubles) throws IOException {
        boolean broken =
                !chain.isSeeded() && troubles.stream().anyMatch(trouble -> BROKEN_CHAIN.contains(trouble.code()));
        if (chain.received().isPresent() && !broken) {
            return;
        }
        if (contents() instanceof DataDirectory.Adoptable copy) {
            if (!broken) {
                chain.start(history.timeline(), firstNeededBy(copy, history));
            }
        } else if (openSegment != 0) {
            chain.start(history.timeline(), openSegment);
            wantsBackup = true;
        }
    }

    /** The copy's own {@code pg_wal} may reach back further than any archive. Its last segment may be unfinished. */
    private long firstNeededBy(DataDirectory.Adoptable copy, TimelineHistory history) throws IOException {
        long number = node.segmentSize().numberOf(copy.start());
        while (holdsLocally(history, number) && holdsLocally(history, number + 1)) {
            number++;
        }
        return number;
    }

    private boolean holdsLocally(TimelineHistory history, long number) throws IOException {
        Segment segment = history.segmentFor(number, node.segmentSize());
        return WalDirectory.of(server.orElseThrow().pgdata(), node.archive().facts())
                .holds(segment);
    }

    /** True once nothing is left to do but to mark the chain as seeded. */
    public boolean layOut() throws IOException {
        DataDirectory.Contents contents = contents();
        if (chain.received().isEmpty()) {
            return false;
        }
        if (ownDirectory().isPresent() && server.orElseThrow().isRunning()) {
            // A boot has started it with a primary's settings and slots.
            LOG.info("restarting PostgreSQL with a standby's settings");
            server.orElseThrow().stop();
        }
        wantsBackup = !(contents instanceof DataDirectory.Adoptable);
        if (wantsBackup
                && !(server.isPresent()
                        ? decompressInto(server.get())
                        : usableBackup().isPresent())) {
            return false;
        }
        Optional<BackupInfo> backup = usableBackup();
        OwnFiles.putBack(node.home());
        if (server.isPresent()) {
            PrivateKeys.protect(server.get().pgdata());
            ReplicationSlots.setAside(
                    server.get().pgdata(), node.archive().aside().freePlace("pg_replslot", "adopted"), LOG::warn);
        }
        // Until the WAL of the backup's last moment is here, the copy could neither open nor be promoted.
        return backup.isEmpty()
                || chain.require().next()
                        > node.segmentSize().numberBefore(backup.get().stop());
    }

    /** A backup is unpacked while it arrives, which on a slow link takes no time of its own. False if none came whole. */
    private boolean decompressInto(PgServer into) throws IOException {
        BackupReader backup = usableBackup()
                .<BackupReader>map(info -> new StoredBackup(store, info))
                .or(() -> intake.arriving().filter(arriving -> isWorthAHeadStart(arriving, into)))
                .orElse(null);
        if (backup == null) {
            return false;
        }
        DataDirectory.wipeUnfinished(into.pgdata(), store.facts().major());
        Space.require(into.pgdata(), node.settings().minFreeSpace() + backup.rawBytes());
        LOG.info("unpacking base backup {} into {}", backup.id(), into.pgdata());
        try {
            DataDirectory.unpackUnfinished(
                    store.facts(),
                    backup,
                    new Destination(into.pgdata(), node.home().node().tablespaces(), false),
                    (activity, done, total) -> progress = new Status.Transfer(activity, done, total));
            // The chain may have been started afresh meanwhile.
            if (!isUsable(backup.info())) {
                return false;
            }
            DataDirectory.markFinished(into.pgdata());
            return true;
        } catch (ArrivingBackup.Dropped e) {
            return false;
        } catch (DamagedFileException e) {
            damagedBackups.add(backup.id());
            throw e;
        } finally {
            progress = null;
        }
    }

    private DataDirectory.Contents contents() throws IOException {
        if (server.isEmpty()) {
            return new DataDirectory.Empty();
        }
        Optional<ControlFile> own = ownDirectory();
        if (own.isPresent()) {
            return new DataDirectory.Adoptable(own.get().timeline(), own.get().redo());
        }
        DataDirectory.Contents contents =
                DataDirectory.inspect(server.get().pgdata(), node.archive().facts());
        if (contents instanceof DataDirectory.Foreign foreign) {
            throw new Failure(
                    "cannot make a standby in " + server.get().pgdata() + ": " + foreign.why(),
                    "move what is there away, or run `walferry rejoin --reseed`, which sets it aside");
        }
        return contents;
    }

    /** What this node ran as the primary until a switchover is no copy, and need not be proved whole. */
    private Optional<ControlFile> ownDirectory() throws IOException {
        return server.isEmpty()
                ? Optional.empty()
                : FormerPrimary.recognise(
                        node.home(), server.get(), node.archive().facts());
    }

    /** Tried once. With too little room for both copies it would keep the backup from ever being stored. */
    private boolean isWorthAHeadStart(ArrivingBackup backup, PgServer into) {
        boolean isNew = !backup.id().equals(lastArriving);
        lastArriving = backup.id();
        return isNew && Space.freeBytes(into.pgdata()) - node.settings().minFreeSpace() >= 2 * backup.rawBytes();
    }

    private Optional<BackupInfo> usableBackup() {
        return intake.stored().stream().filter(this::isUsable).reduce((older, newer) -> newer);
    }

    /** One from before this chain, or from an abandoned timeline, has no WAL to go with it. */
    private boolean isUsable(BackupInfo backup) {
        return !damagedBackups.contains(backup.id())
                && chain.received()
                        .filter(received -> node.segmentSize().numberOf(backup.start()) >= received.first()
                                && received.history().includes(backup.timeline(), backup.stop()))
                        .isPresent();
    }
}
