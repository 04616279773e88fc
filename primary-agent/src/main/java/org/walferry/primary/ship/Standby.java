package org.walferry.primary.ship;

import java.time.Instant;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.members.Member;
import org.walferry.core.status.Status;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.primary.wal.ReadyFile;
import org.walferry.proto.v1.Position;
import org.walferry.proto.v1.StandbyReport;

/** What the primary knows of one standby. It outlives connections: what was confirmed stays true. */
public final class Standby {
    private final Member member;
    private final PrimaryContext primary;
    private final Throttle throttle;
    private final AdaptiveCompression compression;
    private final LinkWidth width = new LinkWidth();
    private volatile StandbyReport report = StandbyReport.getDefaultInstance();
    private volatile long next;
    private volatile Lsn durable = Lsn.ZERO;
    private volatile Lsn applied = Lsn.ZERO;
    private volatile boolean connected;
    /** Whether its WAL is known to be a prefix of what the server with that process id writes. */
    private volatile boolean proven;

    private long comparedWithPid;
    private CompletableFuture<Void> sessionEnd = new CompletableFuture<>();
    private volatile @Nullable Problem divergence;
    private volatile boolean answers;
    private volatile @Nullable Instant lastContact;
    private volatile @Nullable Failure refusal;
    private volatile @Nullable TailShipper tail;

    /** Guards the positions that release commits. Unlike this object's own lock, it is never held over a write to disk. */
    private final Object positions = new Object();

    Standby(Member member, PrimaryContext primary) {
        this.member = member;
        this.primary = primary;
        throttle = new Throttle(
                primary.node().settings().bandwidthLimit(), primary.node().clock());
        compression = new AdaptiveCompression(primary.node().settings().compressionLevel());
    }

    public Member member() {
        return member;
    }

    public String name() {
        return member.name();
    }

    public StandbyReport report() {
        return report;
    }

    /** Its chain has every segment before this one. */
    public long next() {
        return next;
    }

    public Optional<Lsn> durable() {
        return Optional.of(durable).filter(lsn -> !lsn.equals(Lsn.ZERO));
    }

    /** How far it has replayed, if {@code remote_apply} is to wait for that. */
    public Optional<Lsn> awaitedReplay() {
        return report.getAppliesAtOnce() && connected && divergence == null && !isGivenUp()
                ? Optional.of(applied)
                : Optional.empty();
    }

    /** Set while it has WAL that this server has not written, so that its position says nothing of this server's. */
    Optional<Problem> divergence() {
        return Optional.ofNullable(divergence);
    }

    /** A server that was started again may have other data, so the session ends, and the next one compares afresh. */
    public synchronized void noteServer(long pid) {
        if (pid != comparedWithPid) {
            forgetPositions();
            sessionEnd.complete(null);
        }
    }

    public boolean isConnected() {
        return connected;
    }

    public boolean isGivenUp() {
        return primary.ledger().givenUp(name()).isPresent();
    }

    /** Whether files flow to it now. */
    public boolean isTaking() {
        return connected && proven && refusal == null && !isGivenUp();
    }

    /** Why the file that is due to it does not get there. */
    public Optional<Failure> refusal() {
        return Optional.ofNullable(refusal);
    }

    /** Whether it has this very file, with no hole before it. */
    public boolean holds(ReadyFile file) {
        SegmentSize size = primary.node().segmentSize();
        boolean inChain = file.name() instanceof Segment segment
                && primary.source().history().includes(segment, size);
        return file.isHeldBy(name()) && (!inChain || next > size.numberOf((Segment) file.name()));
    }

    /** A replaced primary ships to nobody, and knows only who answers. */
    void noteAnswer(boolean answered) {
        answers = answered;
        if (answered && primary.isReplaced()) {
            lastContact = primary.node().clock().now();
        }
    }

    private String role() {
        if (name().equals(primary.node().roles().roster().primary())) {
            return "primary";
        }
        return report.getArchiveOnly() ? "archive-only" : "standby";
    }

    public Status.MemberStatus status() {
        if (primary.isReplaced()) {
            String state = answers ? "connected" : "unreachable";
            return new Status.MemberStatus(
                    name(),
                    member.address().toString(),
                    role(),
                    state,
                    answers,
                    null,
                    null,
                    null,
                    null,
                    lastContact,
                    null);
        }
        Optional<Lsn> written = primary.position().lastKnown();
        Optional<Lsn> held = durable();
        return new Status.MemberStatus(
                name(),
                member.address().toString(),
                role(),
                isGivenUp() ? "given-up" : connected ? report.getState() : "unreachable",
                connected,
                held.orElse(null),
                report.getReplayedLsn() == 0 ? null : new Lsn(report.getReplayedLsn()),
                held.flatMap(lsn -> written.map(end -> Math.max(0, end.minus(lsn))))
                        .orElse(null),
                held.map(lsn -> primary.position().ageOfFirstAfter(lsn).toMillis() / 1000.0)
                        .orElse(null),
                lastContact,
                report.getNewestBackupAt() == 0 ? null : Instant.ofEpochSecond(report.getNewestBackupAt()));
    }

    void setTail(TailShipper shipper) {
        tail = shipper;
    }

    Throttle throttle() {
        return throttle;
    }

    LinkWidth width() {
        return width;
    }

    AdaptiveCompression compression() {
        return compression;
    }

    void setRefusal(@Nullable Failure failure) {
        refusal = failure;
        primary.ready().changes().fire();
    }

    /** Nothing of its position is remembered: after a new timeline or a re-seed, the chain is shorter. */
    synchronized void beginSession(long serverPid, CompletableFuture<Void> end) {
        comparedWithPid = serverPid;
        sessionEnd = end;
        forgetPositions();
        next = 0;
    }

    /** @param found empty if its WAL is a prefix of this server's */
    synchronized void noteComparison(Optional<Problem> found) {
        divergence = found.orElse(null);
        proven = found.isEmpty() && !sessionEnd.isDone();
    }

    synchronized void noteReport(StandbyReport newest) {
        boolean justSeeded = newest.getSeeded() && !report.getSeeded();
        boolean wasAwaited = report.getAppliesAtOnce();
        report = newest;
        connected = true;
        lastContact = primary.node().clock().now();
        if (proven) {
            notePosition(newest.getPosition());
            primary.ledger().noteChain(name(), newest.getFirstSegment(), next, newest.getRestartSegment());
        }
        if (justSeeded || wasAwaited != newest.getAppliesAtOnce()) {
            primary.confirmations().fire();
            primary.ready().changes().fire();
        }
    }

    synchronized void notePosition(Position position) {
        if (!proven) {
            return;
        }
        if (position.getNextSegment() > next) {
            next = position.getNextSegment();
            primary.ledger().noteNext(name(), next);
            primary.ready().changes().fire();
            Optional.ofNullable(tail).ifPresent(TailShipper::wake);
        }
        noteDurable(new Lsn(position.getDurableLsn()));
    }

    void noteDurable(Lsn position) {
        synchronized (positions) {
            if (!proven || !position.isAfter(durable)) {
                return;
            }
            durable = position;
        }
        primary.confirmations().fire();
    }

    void noteApplied(Lsn position) {
        synchronized (positions) {
            if (!proven || !position.isAfter(applied)) {
                return;
            }
            applied = position;
        }
        primary.confirmations().fire();
    }

    private void forgetPositions() {
        synchronized (positions) {
            proven = false;
            durable = Lsn.ZERO;
            applied = Lsn.ZERO;
        }
    }

    void noteDisconnected() {
        connected = false;
        primary.confirmations().fire();
        divergence = null;
        setRefusal(null);
    }
}
