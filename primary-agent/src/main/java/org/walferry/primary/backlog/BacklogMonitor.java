package org.walferry.primary.backlog;

import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.protocol.Event;
import org.walferry.core.Deadline;
import org.walferry.core.Problem;
import org.walferry.core.disk.Space;
import org.walferry.core.members.Term;
import org.walferry.core.settings.Durations;
import org.walferry.core.settings.Settings;
import org.walferry.core.settings.Sizes;
import org.walferry.core.settings.TailMode;
import org.walferry.core.status.Status;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.primary.backlog.BacklogRule.Need;
import org.walferry.primary.ledger.Ledger;
import org.walferry.primary.server.SynchronousCommits;
import org.walferry.primary.ship.Links;
import org.walferry.primary.ship.PrimaryContext;
import org.walferry.primary.ship.Standby;

/** The primary's round of bookkeeping, once a second. */
public final class BacklogMonitor {
    private static final Logger LOG = LoggerFactory.getLogger(BacklogMonitor.class);
    private static final int SEGMENTS_WORTH_A_WARNING = 4;

    private final PrimaryContext primary;
    private final Node node;
    private final Ledger ledger;
    private final Links links;
    private final SynchronousCommits commits;
    private final Deadline linksAreUp;
    private final Trend trend = new Trend();
    private final Trend lagTrend = new Trend();
    private final Set<String> givenUp = new HashSet<>();

    /** The stored sizes of the segments that some member may want, each looked up once. */
    private final NavigableMap<Long, Long> storedSizes = new TreeMap<>();

    private volatile Status.Backlog backlog = new Status.Backlog(0, 0, 0, 0, null);

    public BacklogMonitor(PrimaryContext primary, Links links, SynchronousCommits commits) {
        this.commits = commits;
        this.primary = primary;
        this.node = primary.node();
        this.ledger = primary.ledger();
        this.links = links;
        linksAreUp = node.clock().after(Duration.ofSeconds(2));
    }

    public Status.Backlog backlog() {
        return backlog;
    }

    public void round() throws IOException {
        Settings settings = node.settings();
        boolean grace = primary.isInGrace();
        List<Need> needs = needs();
        for (String member :
                BacklogRule.toGiveUp(needs, settings.backlogLimit(), grace ? 0 : settings.requiredCopies(), grace)) {
            ledger.giveUp(
                    member,
                    "it fell behind by more than backlog_limit (" + Sizes.format(settings.backlogLimit()) + ")");
        }
        ledger.setKeepFrom(BacklogRule.keepFrom(needs, settings.backlogLimit(), oldestUnacknowledged()));
        ledger.setNewestStandbyBackup(links.standbys().stream()
                .filter(standby -> standby.isTaking() && standby.report().getSeeded())
                .flatMap(standby -> Stream.ofNullable(standby.status().lastBackupAt()))
                .max(Comparator.naturalOrder())
                .orElse(null));
        measure(needs);
        reportLosses();
        reportProtection();
        ledger.flush();
    }

    private long oldestUnacknowledged() {
        long complete = primary.ready().completeBefore();
        return primary.ready().oldestWaitingSegment().orElse(complete);
    }

    /** The grace ends once a standby has everything that PostgreSQL was told is safe. */
    public void endGraceIfCaughtUp() throws IOException, SQLException {
        Term term = node.roles().roster().term();
        if (!primary.isInGrace() || caughtUp().isEmpty()) {
            return;
        }
        commits.begin();
        synchronized (ledger) {
            Optional<Standby> first = caughtUp();
            if (first.isPresent()) {
                node.roles().report(new Event.StandbyCaughtUp(term));
                LOG.info(
                        "{} has caught up; from now on required_copies holds",
                        first.get().name());
            }
        }
    }

    private Optional<Standby> caughtUp() {
        return links.standbys().stream()
                .filter(standby ->
                        standby.isTaking() && standby.report().getSeeded() && standby.next() >= oldestUnacknowledged())
                .findFirst();
    }

    private List<Need> needs() throws IOException {
        Map<String, Ledger.Account> accounts = new TreeMap<>(ledger.book().members());
        accounts.values().removeIf(account -> account.givenUp() != null);
        long complete = primary.ready().completeBefore();
        long oldest =
                accounts.values().stream().mapToLong(BacklogMonitor::spareFrom).reduce(complete, Math::min);
        storedSizes.headMap(oldest).clear();
        long settled = oldestUnacknowledged();
        for (long number = oldest; number < complete; number++) {
            if (!storedSizes.containsKey(number)) {
                long bytes =
                        node.archive().storedBytes(primary.source().history().segmentFor(number, node.segmentSize()));
                if (bytes == 0 && number >= settled) {
                    break;
                }
                storedSizes.put(number, bytes);
            }
        }
        List<Need> needs = new ArrayList<>();
        accounts.forEach((name, account) -> needs.add(new Need(
                name,
                links.standby(name).filter(Standby::isConnected).isPresent(),
                account.isKnown(),
                account.next(),
                storedFrom(account.next()),
                account.restart(),
                storedFrom(spareFrom(account)))));
        return needs;
    }

    private static long spareFrom(Ledger.Account account) {
        return account.isKnown() ? Math.min(account.next(), account.restart()) : account.next();
    }

    private long storedFrom(long number) {
        return storedSizes.tailMap(number).values().stream()
                .mapToLong(Long::longValue)
                .sum();
    }

    private void measure(List<Need> needs) {
        int files = (int) primary.ready().waiting().count();
        long segment = node.segmentSize().bytes();
        long bytes = primary.ready()
                        .waiting()
                        .filter(file -> file.name() instanceof Segment)
                        .count()
                * segment;
        long kept = needs.stream().mapToLong(Need::owedBytes).max().orElse(0);
        trend.note(node.clock().nanos(), bytes + kept);
        long growth = trend.bytesPerSecond();
        long free = bytes >= kept
                ? Space.freeBytes(primary.server().pgdata().resolve("pg_wal"))
                : node.archive().freeBytes();
        backlog = new Status.Backlog(files, bytes, kept, growth, growth > 0 ? Long.valueOf(free / growth) : null);

        Optional<Standby> slowest =
                links.standbys().stream().filter(Standby::isTaking).min(Comparator.comparingLong(Standby::next));
        long behind = slowest.map(standby -> Math.max(0, primary.ready().completeBefore() - standby.next()))
                .orElse(0L);
        lagTrend.note(node.clock().nanos(), behind * segment);
        node.problems()
                .set(
                        "pace",
                        slowest.filter(standby -> behind >= SEGMENTS_WORTH_A_WARNING && lagTrend.keepsGrowing())
                                .map(
                                        standby -> Problem.warning(
                                                "falling_behind",
                                                "WAL is written faster than it is shipped: " + standby.name() + " is "
                                                        + Sizes.format(behind * segment) + " behind",
                                                "raise bandwidth_limit or compression_level, or give the link or that standby's disk more speed")));
    }

    private void reportLosses() throws IOException {
        Ledger.Book book = ledger.book();
        book.members().forEach((name, account) -> {
            if (account.givenUp() != null) {
                givenUp.add(name);
            }
        });
        for (String name : List.copyOf(givenUp)) {
            node.problems().set("given up " + name, ledger.givenUp(name).map(why -> Links.givenUp(name, why)));
        }
        if (book.dropped() != null
                && links.standbys().stream()
                        .anyMatch(standby ->
                                standby.isTaking() && standby.report().getSeeded())) {
            ledger.setDropped(null);
        }
        node.problems()
                .set("dropped", Optional.ofNullable(ledger.book().dropped()).map(BacklogMonitor::dropped));
    }

    public static Problem dropped(WalName newest) {
        return Problem.critical(
                "wal_dropped",
                "WAL up to " + newest
                        + " was dropped to keep the primary up, so no standby and no backup reaches the present",
                "run `walferry rejoin --reseed` on each standby");
    }

    private void reportProtection() {
        int required = node.settings().requiredCopies();
        long taking = links.standbys().stream().filter(Standby::isTaking).count();
        Optional<Problem> problem = Optional.empty();
        if (primary.isInGrace() && (required > 0 || !links.standbys().isEmpty())) {
            problem = Optional.of(
                    Problem.warning(
                            "no_standby_yet",
                            "no standby has caught up yet, so WAL is kept only in this host's own archive"
                                    + (node.settings().tail() == TailMode.SYNC ? ", and commits do not wait" : ""),
                            "add one with `walferry invite` and `walferry join`, or bring an old primary back with `walferry rejoin`"));
        } else if (taking < required && linksAreUp.hasPassed()) {
            Status.Backlog now = backlog;
            Long seconds = now.secondsUntilDiskFull();
            problem = Optional.of(
                    Problem.critical(
                            "too_few_copies",
                            "required_copies is " + required + " and " + taking
                                    + " standbys take WAL, so it piles up in pg_wal: "
                                    + Sizes.format(now.bytes())
                                    + (seconds == null
                                            ? ""
                                            : ", and the disk is full in "
                                                    + Durations.format(Duration.ofSeconds(seconds))),
                            "bring a standby back; or set required_copies = 0 and restart the agent, which moves the WAL to the own archive"));
        }
        node.problems().set("protection", problem.filter(found -> !primary.isReplaced()));
    }
}
