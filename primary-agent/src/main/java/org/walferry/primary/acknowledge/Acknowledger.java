package org.walferry.primary.acknowledge;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Signal;
import org.walferry.core.archive.ConflictFailure;
import org.walferry.core.compression.CompressedFile;
import org.walferry.core.disk.Space;
import org.walferry.core.hook.HookAnswer;
import org.walferry.core.hook.HookRequest;
import org.walferry.core.hook.HookServer;
import org.walferry.core.settings.Settings;
import org.walferry.core.settings.WhenBacklogFull;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.primary.acknowledge.AckRule.Verdict;
import org.walferry.primary.ledger.Ledger;
import org.walferry.primary.ship.Links;
import org.walferry.primary.ship.PrimaryContext;
import org.walferry.primary.ship.Standby;
import org.walferry.primary.wal.PgWal;
import org.walferry.primary.wal.ReadyFile;

/** Answers {@code archive_command}. By then the links have mostly done the work. */
public final class Acknowledger implements HookServer.Handler {
    private static final Logger LOG = LoggerFactory.getLogger(Acknowledger.class);
    private static final Duration PATIENCE = Duration.ofSeconds(20);

    /** The archiver tries three times before it lets a server stop. */
    private static final Duration PATIENCE_WHEN_STOPPING = Duration.ofSeconds(5);

    private static final Duration LOOK_FOR_STOP = Duration.ofMillis(500);

    private static final Duration CHANCE_TO_ARRIVE = Duration.ofSeconds(3);

    private final PrimaryContext primary;
    private final Node node;
    private final Links links;
    private volatile Deadline quietAt;

    public Acknowledger(PrimaryContext primary, Links links) {
        this.primary = primary;
        this.node = primary.node();
        this.links = links;
        quietAt = node.clock().passed();
    }

    public int requiredCopies() {
        return primary.isInGrace() ? 0 : node.settings().requiredCopies();
    }

    @Override
    public HookAnswer answer(HookRequest request) throws IOException, InterruptedException {
        if (request.kind() != HookRequest.Kind.ARCHIVE) {
            Thread.sleep(PATIENCE_WHEN_STOPPING.toMillis());
            throw new Failure("this node's agent is the primary's, and restores nothing", "see `walferry status`");
        }
        Path source = sourceOf(request);
        ReadyFile file = primary.ready().claim(request.name(), source);
        try {
            if (!file.source().equals(source)
                    && !CompressedFile.digestOfPlain(source).equals(CompressedFile.digestOfPlain(file.source()))) {
                throw new ConflictFailure(request.name());
            }
            await(file);
            return HookAnswer.ARCHIVED;
        } finally {
            quietAt = node.clock().after(Duration.ofSeconds(1));
            primary.ready().release(file);
        }
    }

    /** A copy of the primary inherits its {@code archive_command}, and must not get a word into the archive. */
    private Path sourceOf(HookRequest request) throws IOException {
        Path own = primary.pgWal().pathOf(request.name());
        if (Files.exists(own) && Files.isSameFile(own, request.file())) {
            return own;
        }
        boolean otherServer = Files.exists(request.caller().resolve("PG_VERSION"))
                && !Files.isSameFile(request.caller(), primary.server().pgdata());
        if (otherServer
                && !(node.archive().has(request.name())
                        && node.archive()
                                .digest(request.name())
                                .equals(CompressedFile.digestOfPlain(request.file())))) {
            // An upgraded cluster inherits the command too, and is refused here by both system identifiers.
            new PgWal(request.caller(), node.archive().facts()).control();
            throw new Failure(
                    "refused " + request.name() + ": it comes from " + request.caller()
                            + ", most likely a copy of the primary, which is "
                            + primary.server().pgdata(),
                    "turn archive_mode off in the copy, or give it a home of its own with `walferry init --force`");
        }
        return request.file().toRealPath();
    }

    private void await(ReadyFile file) throws IOException, InterruptedException {
        Signal changes = primary.ready().changes();
        long start = node.clock().nanos();
        while (true) {
            long seen = changes.version();
            if (primary.isReplaced() && !isHandedOver(file)) {
                throw notThePrimary();
            }
            Optional<Failure> notKept = requiredCopies() == 0 ? tryToKeep(file) : Optional.empty();
            if (settle(file, node.clock().nanos() - start > CHANCE_TO_ARRIVE.toNanos())) {
                return;
            }
            Optional<Failure> refusal = links.standbys().stream()
                    .flatMap(standby -> standby.refusal().stream())
                    .findFirst();
            boolean hope = links.standbys().stream().anyMatch(standby -> standby.isTaking() && !standby.holds(file));
            Optional<Failure> cause = notKept.or(() -> refusal);
            boolean stopping = primary.server().isStopping();
            Duration patience = stopping ? PATIENCE_WHEN_STOPPING : PATIENCE;
            if (node.clock().nanos() - start
                    > (!hope && (cause.isPresent() || stopping) ? LOOK_FOR_STOP : patience).toNanos()) {
                throw cause.orElseGet(() -> tooFewCopies(file));
            }
            changes.awaitChange(seen, LOOK_FOR_STOP);
        }
    }

    private Failure notThePrimary() {
        MemberState state = node.roles().state();
        if (state.decision().isPresent()) {
            return new Failure("this node's failback has not finished", "none; PostgreSQL tries again");
        }
        return new Failure(
                "this primary was replaced by " + state.roster().primary() + ", so its WAL goes nowhere",
                "keep clients away from this server, and "
                        + (state.isMember() ? "run `walferry rejoin`" : "see `walferry status`"));
    }

    /** After a switchover the archiver may still be finishing, or trying again, for the sake of a chained command. */
    private boolean isHandedOver(ReadyFile file) throws IOException {
        if (!primary.server().isStopping()) {
            return false;
        }
        // Nothing is shipped any more, so nobody can confirm it a second time.
        file.recallHolders(node.archive());
        return links.standby(node.roles().roster().primary())
                .filter(successor -> successor.holds(file))
                .isPresent();
    }

    private Optional<Failure> tryToKeep(ReadyFile file) {
        try {
            primary.source().keep(file, node.settings().compressionLevel().orElse(1));
            return Optional.empty();
        } catch (IOException | Failure e) {
            return Optional.of(Failure.of(e));
        }
    }

    /** Under the ledger's lock, so that no file is acknowledged by the grace after its end was recorded. */
    private boolean settle(ReadyFile file, boolean overdue) throws IOException {
        Ledger ledger = primary.ledger();
        synchronized (ledger) {
            Verdict verdict = verdictOn(file, overdue);
            if (verdict == Verdict.WAIT) {
                return false;
            }
            if (verdict == Verdict.DROP) {
                drop(file.name());
            } else if (verdict == Verdict.SAFE_BUT_NOT_KEPT) {
                giveUpThoseWithout(file.name(), "could not be kept for it, for want of room");
            }
            file.acknowledge();
            return true;
        }
    }

    /** Goes on even if the disk takes not so much as an empty file: the operator chose the primary over its WAL. */
    private void drop(WalName name) {
        try {
            try {
                primary.ledger().setDropped(name);
            } finally {
                giveUpThoseWithout(name, "was dropped, since the backlog was full");
            }
        } catch (IOException e) {
            LOG.warn(
                    "dropped {}, which is recorded once there is room: {}",
                    name,
                    Failure.of(e).what());
        }
    }

    private void giveUpThoseWithout(WalName name, String what) throws IOException {
        if (name instanceof Segment segment) {
            primary.ledger().giveUpThoseWithout(node.segmentSize().numberOf(segment), segment + " " + what);
        }
    }

    private Verdict verdictOn(ReadyFile file, boolean overdue) {
        List<Standby> standbys = links.standbys();
        int copies =
                (int) standbys.stream().filter(standby -> standby.holds(file)).count();
        boolean awaited = standbys.stream().anyMatch(standby -> standby.isTaking() && !standby.holds(file));
        return AckRule.decide(new AckRule.Situation(
                requiredCopies(), copies, file.isStored(), awaited, isBacklogFull(awaited && !overdue ? 2 : 1)));
    }

    /** {@code leeway} widens the limits for a file that is on its way to a standby. */
    private boolean isBacklogFull(int leeway) {
        Settings settings = node.settings();
        if (settings.whenBacklogFull() != WhenBacklogFull.DROP) {
            return false;
        }
        long waiting = primary.ready().completeBefore()
                - primary.ready().oldestWaitingSegment().orElse(primary.ready().completeBefore());
        // One segment is no backlog: it is on its way.
        return waiting > 1
                && (waiting * node.segmentSize().bytes() / leeway > settings.backlogLimit()
                        || Space.freeBytes(primary.server().pgdata().resolve("pg_wal"))
                                < settings.minFreeSpace() / leeway);
    }

    private Failure tooFewCopies(ReadyFile file) {
        List<String> without = links.standbys().stream()
                .filter(standby -> !standby.holds(file))
                .map(Standby::name)
                .toList();
        return new Failure(
                "required_copies is " + requiredCopies() + ", and "
                        + (without.isEmpty()
                                ? "there are not that many standbys"
                                : "it has not reached " + String.join(", ", without)),
                "PostgreSQL keeps the file and tries again; `walferry status --home "
                        + node.home().dir() + "` says what is wrong");
    }

    /** After three failures the archiver sleeps for a minute, though the file may be safe a moment later. */
    public boolean isArchiverAsleep() {
        Optional<ReadyFile> oldest = primary.ready().waiting().findFirst();
        return quietAt.hasPassed()
                && !primary.isReplaced()
                && oldest.filter(file -> !file.isClaimed() && verdictOn(file, true) != Verdict.WAIT)
                        .isPresent();
    }
}
