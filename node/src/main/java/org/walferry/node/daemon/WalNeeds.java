package org.walferry.node.daemon;

import java.io.IOException;
import java.time.Instant;
import java.util.Optional;
import java.util.OptionalLong;
import org.walferry.cluster.contact.PrimaryContact;
import org.walferry.cluster.store.Roles;
import org.walferry.core.Clock;
import org.walferry.core.archive.Archive;
import org.walferry.core.backup.BackupStore;
import org.walferry.core.home.Home;
import org.walferry.core.home.Role;
import org.walferry.core.settings.Settings;
import org.walferry.primary.ledger.Ledger;
import org.walferry.recovery.retention.Retention;
import org.walferry.standby.server.RestartSegment;

/** What the members and the local server still need of an archive, apart from its backups. */
public final class WalNeeds {
    private WalNeeds() {}

    /**
     * A primary with standbys takes no backups into its own archive, so those that it has would retain its WAL for ever.
     * They go once the schedule would have replaced them, provided that a standby has a newer one.
     */
    public static Retention retention(Home home, Clock clock) throws IOException {
        Settings settings = home.settings();
        Retention retention = Retention.of(settings);
        Optional<Instant> elsewhere = home.node().role() == Role.PRIMARY
                ? Ledger.read(home.dir()).map(Ledger.Book::newestStandbyBackup)
                : Optional.empty();
        if (elsewhere.isEmpty() || settings.backupEvery().isEmpty()) {
            return retention;
        }
        Instant replaced = clock.now().minus(settings.backupEvery().get().multipliedBy(settings.keepBackups()));
        return retention.expiringAllBefore(replaced.isBefore(elsewhere.get()) ? replaced : elsewhere.get());
    }

    /** A segment number. It is read from the disk, so it is valid whether or not the agent runs. */
    public static OptionalLong oldestNeeded(Home home, Clock clock) throws IOException {
        return OptionalLong.of(
                home.node().role() == Role.PRIMARY
                        ? oldestNeededFromPrimary(home, home.archive())
                        : Math.min(
                                RestartSegment.of(home, home.archive()),
                                new PrimaryContact(home.dir(), clock)
                                        .othersNeed()
                                        .orElse(Long.MAX_VALUE)));
    }

    /** In the grace, and with no backup, everything stays. */
    private static long oldestNeededFromPrimary(Home home, Archive archive) throws IOException {
        int timeline = home.roster().timeline();
        Optional<Ledger.Book> book = Ledger.read(home.dir()).filter(found -> found.timeline() == timeline);
        if (book.isEmpty()
                || (Roles.read(home).isInGrace()
                        && new BackupStore(archive).all().isEmpty())) {
            return 0;
        }
        return book.get().keepFrom();
    }
}
