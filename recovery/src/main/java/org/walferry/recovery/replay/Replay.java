package org.walferry.recovery.replay;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Clock;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.Signal;
import org.walferry.core.archive.Archive;
import org.walferry.core.hook.HookAnswer;
import org.walferry.core.hook.HookRequest;
import org.walferry.core.hook.HookServer;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.History;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.recovery.layout.TablespaceGuard;
import org.walferry.recovery.replay.RestoreRule.Answer;
import org.walferry.recovery.replay.RestoreRule.Place;
import org.walferry.recovery.replay.RestoreRule.Situation;

/** Answers one server's {@code restore_command}. It never writes to the archive. */
public final class Replay implements HookServer.Handler, Closeable {
    /** The server sees a reload or a pause only between calls. */
    private static final Duration GIVE_WAY = Duration.ofSeconds(5);

    private static final Duration RETRY = Duration.ofSeconds(1);

    /** What {@code pg_ctl promote} and {@code pg_promote()} make in the data directory. */
    public static final String PROMOTE_SIGNAL = "promote";

    /** Where the WAL comes from. */
    public interface Source {
        Received received();

        /** Tries to make a damaged or missing file sound again. */
        default boolean repair(WalName name) throws IOException {
            return false;
        }

        default LiveStream stream() {
            return LiveStream.NONE;
        }
    }

    private final Archive archive;
    private final SegmentSize size;
    private final PgServer server;
    private final Source source;
    private final Signal changes;
    private final Deliveries deliveries;
    private final PromotionRequest promotion;
    private final TimelineView timelines;
    private final LocalCopy local;
    private final Clock clock;

    /** Since the server started: how much of each tail it got, or zero where it was sent to its local copy. */
    private final Map<Segment, Integer> answered = new HashMap<>();

    private Goal goal = Goal.FOLLOW;
    private @Nullable Segment lastOffered;
    private volatile boolean atEnd;
    private volatile boolean caughtUp;

    /** {@code changes} must fire whenever the source has something new; it is also fired from here. */
    public Replay(
            Archive archive, PgServer server, TablespaceGuard tablespaces, Source source, Signal changes, Clock clock)
            throws IOException {
        this.archive = archive;
        this.size = archive.facts().segmentSize();
        this.server = server;
        this.source = source;
        this.changes = changes;
        deliveries = new Deliveries(archive, server.pgdata(), tablespaces, source, changes);
        promotion = new PromotionRequest(server, changes, clock);
        timelines = new TimelineView(server);
        local = new LocalCopy(archive, server.pgdata());
        this.clock = clock;
    }

    public synchronized void steer(Goal newGoal) {
        if (goal != newGoal) {
            goal = newGoal;
            source.stream().end("a promotion or switchover has begun");
            promotion.forgetRefusals();
            atEnd = false;
            changes.fire();
        }
    }

    /** Hides later timelines from the server. Until this is called it sees all. */
    public synchronized void showTimelinesUpTo(int timeline) {
        timelines.showUpTo(timeline);
        changes.fire();
    }

    /** Has the server choose a timeline above this one, whose history need not be stored. Zero takes that back. */
    public synchronized void openAbove(int timeline, boolean atTarget) {
        timelines.openAbove(timeline, atTarget);
    }

    /** To be called when {@link #PROMOTE_SIGNAL} has been made. */
    public synchronized void notePromoteSignal() {
        promotion.noteSignalFile();
    }

    /** The segment handed over last, which may not have reached its place in {@code pg_wal} yet. */
    public synchronized Optional<Segment> lastOffered() {
        return Optional.ofNullable(lastOffered);
    }

    /** Whether everything received is replayed and the server waits for more. */
    public boolean isAtEnd() {
        return atEnd;
    }

    /** Whether the server has replayed every finished segment, and all that it was streamed. */
    public boolean isCaughtUp() {
        return caughtUp || source.stream().isCaughtUp();
    }

    /** Why the file that the server waits for cannot be delivered. */
    public Optional<Problem> obstacle() {
        return deliveries.obstacle();
    }

    /** Whether the running server was asked to promote, by anyone. A restart forgets that. */
    public synchronized boolean isPromotionAsked() {
        return promotion.isMade();
    }

    public synchronized boolean keepsRefusingPromotion() {
        return promotion.keepsBeingRefused();
    }

    /** For {@link Goal#OPEN_NOW}, which cannot wait for the server's next request. */
    public synchronized void askPromotion() throws IOException {
        promotion.make();
    }

    @Override
    public HookAnswer answer(HookRequest request) throws IOException, InterruptedException {
        if (request.kind() != HookRequest.Kind.RESTORE) {
            // A promoted server archives a moment before its agent has changed over.
            Thread.sleep(GIVE_WAY.toMillis());
            throw new Failure("this node's agent is a standby's, and archives nothing", "see `walferry status`");
        }
        if (!Files.isSameFile(request.caller(), server.pgdata())) {
            return deliveries.asStored(request.name());
        }
        if (request.name() instanceof Segment segment
                && source.received().history().includes(segment, size)) {
            source.stream().noteRequest(segment, request.inRedo());
        }
        Deadline giveWay = clock.after(GIVE_WAY);
        while (true) {
            long seen = changes.version();
            HookAnswer answer = request.name() instanceof Segment segment
                    ? answerSegment(segment, request.inRedo())
                    : answerOther(request.name());
            Problem stuck = obstacle().orElse(null);
            if (answer != null) {
                return answer;
            }
            if (giveWay.hasPassed() && goal() == Goal.FOLLOW && isPromotionAsked()) {
                // The hook may not know of the promotion yet, and its failure would end recovery here.
                giveWay = clock.after(RETRY);
            }
            if (giveWay.hasPassed() && stuck != null) {
                throw stuck.asFailure();
            }
            if (giveWay.hasPassed()) {
                return HookAnswer.LATER;
            }
            if (stuck == null) {
                changes.awaitChange(seen, giveWay.left());
            } else {
                Goal before = goal();
                changes.await(() -> goal() != before, RETRY);
            }
        }
    }

    private synchronized Goal goal() {
        return goal;
    }

    private @Nullable HookAnswer answerOther(WalName name) throws IOException, InterruptedException {
        boolean stored = !archive.isSurelyAbsent(name);
        if (!(name instanceof History history)) {
            return stored ? deliveries.other(name) : HookAnswer.ABSENT;
        }
        return switch (decide(history, stored)) {
            case DELIVER -> deliveries.other(name);
            case PLACEHOLDER -> deliveries.placeholder(name);
            case ABSENT -> HookAnswer.ABSENT;
        };
    }

    private synchronized HistoryRule.Answer decide(History name, boolean stored) {
        return timelines.decide(name.timeline(), stored, source.received().history(), isPromotionAsked());
    }

    private @Nullable HookAnswer answerSegment(Segment segment, boolean inRedo)
            throws IOException, InterruptedException {
        Received received;
        Situation situation;
        Answer answer;
        synchronized (this) {
            received = source.received();
            situation = situation(segment, inRedo, received);
            answer = RestoreRule.decide(situation);
            boolean invited = invite(segment, inRedo, situation);
            answer = invited ? Answer.ABSENT : answer;
            timelines.noteSegmentRequest(answer == Answer.ABSENT && !situation.local(), invited);
            if (answer == Answer.PROMOTE_THEN_ABSENT) {
                askPromotion();
            }
            if (answer != Answer.WAIT && answer != Answer.WAIT_AT_END && answer != Answer.ABSENT) {
                lastOffered = segment;
            }
            caughtUp = (answer == Answer.WAIT || answer == Answer.WAIT_AT_END)
                    && size.numberOf(segment) >= received.next();
            if (atEnd != (answer == Answer.WAIT_AT_END)) {
                atEnd = !atEnd;
                changes.fire();
            }
        }
        return switch (answer) {
            case WAIT, WAIT_AT_END -> {
                deliveries.clearObstacle();
                yield null;
            }
            case ABSENT, PROMOTE_THEN_ABSENT -> absent(segment, situation);
            case DELIVER_TAIL -> deliverTail(segment, inRedo, received);
            case PROMOTE_THEN_DELIVER_TAIL -> {
                // Read and checked first: a promotion that is blocked by damage can still be cancelled.
                HookAnswer delivery = deliverTail(segment, inRedo, received);
                yield delivery != null && askPromotionIfStill(situation.goal()) ? delivery : null;
            }
            case DELIVER -> {
                HookAnswer delivery = deliveries.whole(segment, received);
                boolean fallBack = delivery == null && RestoreRule.localCopyOrWait(situation) == Answer.ABSENT;
                yield fallBack ? absent(segment, situation) : delivery;
            }
        };
    }

    private boolean invite(Segment segment, boolean inRedo, Situation situation) {
        // A server that is still reading its checkpoint would stream from before it.
        return RestoreRule.mayStream(situation)
                && size.numberOf(segment) <= size.numberOf(source.received().end())
                && (inRedo || situation.local() || server.takesConnections())
                && source.stream().invite();
    }

    private synchronized boolean askPromotionIfStill(Goal decided) throws IOException {
        if (goal == decided) {
            askPromotion();
        }
        return goal == decided;
    }

    private Situation situation(Segment segment, boolean inRedo, Received received) throws IOException {
        if (!inRedo) {
            answered.clear();
        }
        boolean heldAtFork = timelines.hides(received.history().timeline());
        boolean opening = goal == Goal.OPEN_AT_END || goal == Goal.OPEN_NOW;
        Place place = heldAtFork && opening && received.endsBefore(segment, size)
                ? Place.BEYOND
                : Place.of(segment, received, archive);
        if (place == Place.LAST_TAIL && goal != Goal.FOLLOW && local.goesBeyond(received, segment)) {
            place = Place.BEYOND;
        }
        Received.Tail tail = received.tails().get(size.numberOf(segment));
        int offer = goal != Goal.FOLLOW && place == Place.LAST_TAIL && tail != null ? tail.length() : 0;
        return new Situation(
                place,
                goal,
                heldAtFork,
                // With no record after its shutdown checkpoint, a server takes connections and never begins redo.
                inRedo || (opening && place == Place.BEYOND && server.takesConnections()),
                local.exists(segment),
                answered.getOrDefault(segment, -1) >= offer,
                goal == Goal.OPEN_NOW && server.takesConnections(),
                received.owed().isAfter(received.end()),
                isPromotionAsked());
    }

    private synchronized HookAnswer absent(Segment segment, Situation situation) {
        if (situation.local() && situation.inRedo()) {
            answered.putIfAbsent(segment, 0);
        }
        if (situation.place() == Place.TOO_EARLY && !situation.local()) {
            deliveries.noteTooEarly(segment);
        }
        return HookAnswer.ABSENT;
    }

    private @Nullable HookAnswer deliverTail(Segment segment, boolean inRedo, Received received)
            throws IOException, InterruptedException {
        Received.Tail tail = Objects.requireNonNull(received.tails().get(size.numberOf(segment)));
        HookAnswer delivery = deliveries.tail(segment, tail, received);
        synchronized (this) {
            if (delivery != null && inRedo) {
                answered.put(segment, tail.length());
            }
        }
        return delivery;
    }

    @Override
    public void close() throws IOException {
        deliveries.close();
    }
}
