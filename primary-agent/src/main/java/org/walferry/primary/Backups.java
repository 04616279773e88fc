package org.walferry.primary;

import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.Optional;
import java.util.concurrent.CancellationException;
import java.util.concurrent.ExecutionException;
import java.util.function.BooleanSupplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.Node;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.backup.BackupStore;
import org.walferry.core.settings.Sizes;
import org.walferry.primary.backup.BaseBackup;
import org.walferry.primary.ship.Links;
import org.walferry.primary.ship.PrimaryContext;
import org.walferry.primary.ship.Standby;
import org.walferry.proto.v1.BackupOutcome;

/** The primary's base backups: one into each standby's archive, or into its own while it has no standby. */
final class Backups {
    private static final Logger LOG = LoggerFactory.getLogger(Backups.class);

    private static final Duration FIRST_AFTER = Duration.ofMinutes(15);

    private final PrimaryContext primary;
    private final Node node;
    private final Links links;
    private final BackupStore store;
    private Deadline nextAttempt;

    Backups(PrimaryContext primary, Links links) {
        this.primary = primary;
        this.node = primary.node();
        this.links = links;
        nextAttempt = node.clock().passed();
        store = new BackupStore(node.archive());
    }

    /** Returns once each backup's WAL is stored beside it. */
    BackupOutcome takeNow() throws IOException, InterruptedException {
        BackupOutcome.Builder outcome = BackupOutcome.newBuilder();
        if (isAlone()) {
            BackupInfo backup = takeOwn();
            awaitWal(() -> node.archive()
                    .has(primary.source().history().segmentFor(lastSegmentOf(backup), node.segmentSize())));
            return outcome.putBackupIds(node.name(), backup.id()).build();
        }
        for (var started : links.backUpAll().entrySet()) {
            try {
                BackupInfo backup = started.getValue().get();
                awaitWal(() -> links.standby(started.getKey())
                        .filter(standby -> standby.next() > lastSegmentOf(backup))
                        .isPresent());
                outcome.putBackupIds(started.getKey(), backup.id());
            } catch (ExecutionException | CancellationException | Failure e) {
                outcome.putFailures(started.getKey(), Failure.of(e).what());
            }
        }
        return outcome.build();
    }

    /** The standbys' links keep their own schedules. */
    void takeOwnIfDue() throws IOException {
        Optional<Duration> every = node.settings().backupEvery();
        if (every.isEmpty() || !isAlone() || !nextAttempt.hasPassed() || primary.isReplaced()) {
            return;
        }
        Optional<Instant> last =
                store.all().stream().map(BackupInfo::finishedAt).reduce((older, newer) -> newer);
        // The first waits a little, in case a standby is about to be invited.
        Duration firstAfter =
                links.standbys().isEmpty() && every.get().compareTo(FIRST_AFTER) > 0 ? FIRST_AFTER : every.get();
        if (last.map(time -> time.plus(every.get()))
                .orElse(primary.ledger().book().since().plus(firstAfter))
                .isBefore(node.clock().now())) {
            takeOwn();
        }
        nextAttempt =
                node.clock().after(Duration.ofSeconds(Math.min(60, every.get().toSeconds() / 4)));
    }

    /** A primary whose first standby is yet to come has nowhere else to put a backup. */
    private boolean isAlone() {
        return links.standbys().isEmpty()
                || (primary.isInGrace() && links.standbys().stream().noneMatch(Standby::isConnected));
    }

    private synchronized BackupInfo takeOwn() throws IOException {
        node.requireRoom();
        BackupInfo backup = BaseBackup.take(
                primary.server(),
                store.sink(),
                () -> node.settings().compressionLevel().orElse(1),
                (activity, done, total) -> node.requireRoom(),
                node.clock());
        LOG.info("stored base backup {} ({})", backup.id(), Sizes.format(backup.rawBytes()));
        return backup;
    }

    private long lastSegmentOf(BackupInfo backup) {
        return node.segmentSize().numberBefore(backup.stop());
    }

    private void awaitWal(BooleanSupplier stored) throws InterruptedException {
        if (!primary.ready().changes().await(stored, Duration.ofMinutes(5))) {
            throw new Failure(
                    "the backup is stored, but the WAL that completes it has not followed",
                    "see `walferry status` on the primary");
        }
    }
}
