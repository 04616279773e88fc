package org.walferry.standby.promote;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.RejectedExecutionException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.Node;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Threads;
import org.walferry.core.archive.TailFile;
import org.walferry.core.link.Wire;
import org.walferry.core.members.Member;
import org.walferry.core.pack.FrameSink;
import org.walferry.core.pack.PackedFile;
import org.walferry.core.pack.VerifyingSink;
import org.walferry.core.settings.Durations;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalName.History;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.proto.v1.Description;
import org.walferry.recovery.replay.Received;
import org.walferry.standby.receive.ReceivedChain;

/** Before a smart promotion, takes the WAL that a member in reach has beyond ours. */
final class PeerWalFetch {
    private static final Logger LOG = LoggerFactory.getLogger(PeerWalFetch.class);
    private static final Duration FOR_THE_PRIMARY = Duration.ofSeconds(2);
    private static final Duration FOR_A_STANDBY = Duration.ofSeconds(4);
    private static final Duration LONG_GONE = Duration.ofMinutes(1);

    /** One that is known to be away is asked all the same, but hardly waited for. */
    private static final Duration FOR_THE_ABSENT = Duration.ofMillis(300);

    private static final Duration FOR_ALL_WAL = Duration.ofSeconds(30);

    private static final int ATTEMPTS = 20;
    private static final Duration BETWEEN_ATTEMPTS = Duration.ofMillis(250);

    private final Node node;
    private final ReceivedChain chain;

    /** By timeline, the furthest that any standby has said it is. */
    private final Map<Integer, Lsn> standbyEnds = new HashMap<>();

    PeerWalFetch(Node node, ReceivedChain chain) {
        this.node = node;
        this.chain = chain;
    }

    /** Also tells them to acknowledge nothing more, so that what they answer is final. */
    Map<Member, Description> tellMembers() throws InterruptedException {
        return node.peers().describeAll(true, this::patienceFor);
    }

    /** For a promotion that takes nothing from them, and so need not wait for them. */
    void tellMembersInBackground() {
        Threads.start("tell", () -> {
            try {
                tellMembers();
            } catch (InterruptedException | RejectedExecutionException e) {
                LOG.debug("the members will hear of it from the new primary", e);
            }
        });
    }

    /** A dead process refuses at once; only an address that swallows packets costs the wait. */
    private Duration patienceFor(Member member) {
        Duration absent = node.peers().outOfReachFor(member);
        if (isStandby(member)) {
            // It may hold the only copy of acknowledged WAL.
            return absent.compareTo(LONG_GONE) > 0 ? FOR_THE_ABSENT : FOR_A_STANDBY;
        }
        return absent.isZero() ? FOR_THE_PRIMARY : FOR_THE_ABSENT;
    }

    private boolean isStandby(Member member) {
        return !member.name().equals(node.membership().roster().primary());
    }

    /** WAL that a standby said it has and that we could not get. It may well have been acknowledged. */
    Optional<Lsn> stillOwed() {
        Received now = chain.require();
        return Optional.ofNullable(standbyEnds.get(now.history().timeline())).filter(end -> end.isAfter(now.end()));
    }

    /** How far acknowledged WAL is known to reach, if that is beyond what we have. */
    Optional<Lsn> missingEnd() {
        Received received = chain.require();
        return Optional.of(Lsn.max(received.owed(), stillOwed().orElse(Lsn.ZERO)))
                .filter(end -> end.isAfter(received.end()));
    }

    void forget() {
        standbyEnds.clear();
    }

    /** Returns notes for the report. */
    List<String> gather() throws InterruptedException {
        Map<Member, Description> answers = tellMembers();
        List<Map.Entry<Member, Description>> furthestFirst = answers.entrySet().stream()
                .sorted(Map.Entry.<Member, Description>comparingByValue(
                                Comparator.comparingInt(Description::getTimeline)
                                        .thenComparingLong(Description::getEndLsn))
                        .reversed())
                .toList();
        Deadline deadline = Deadline.after(FOR_ALL_WAL);
        List<String> notes = new ArrayList<>();
        node.membership().others().stream()
                .filter(member -> isStandby(member) && !answers.containsKey(member))
                .forEach(member -> notes.add(member.name() + " did not answer, and may hold WAL beyond ours"));
        for (var entry : furthestFirst) {
            Lsn before = chain.require().end();
            String name = entry.getKey().name();
            if (isStandby(entry.getKey())) {
                standbyEnds.merge(
                        entry.getValue().getTimeline(), new Lsn(entry.getValue().getEndLsn()), Lsn::max);
            }
            try {
                takePersistently(entry.getKey(), entry.getValue(), deadline);
            } catch (IOException | Failure e) {
                notes.add("an attempt to take WAL from " + name + " failed: "
                        + Failure.of(e).what());
            }
            if (chain.require().end().isAfter(before)) {
                notes.add(
                        "took the WAL from " + before + " to " + chain.require().end() + " from " + name);
            }
        }
        return notes;
    }

    /** A standby has just said that it holds WAL which may have been acknowledged, so a blip does not end the attempt. */
    private void takePersistently(Member member, Description theirs, Deadline deadline)
            throws IOException, InterruptedException {
        for (int attempt = 1; ; attempt++) {
            try {
                takeFrom(member, theirs, deadline);
                return;
            } catch (Wire.Unreachable e) {
                if (!isStandby(member) || attempt == ATTEMPTS || deadline.hasPassed()) {
                    throw e;
                }
                Thread.sleep(BETWEEN_ATTEMPTS.toMillis());
            }
        }
    }

    private void takeFrom(Member member, Description theirs, Deadline deadline)
            throws IOException, InterruptedException {
        if (theirs.getTimeline() > chain.require().history().timeline()) {
            History file = new History(theirs.getTimeline());
            node.peers().fetch(member, file, false, node.archive().receive(file));
            chain.follow(node.archive().history(file.timeline()));
        }
        TimelineHistory history = chain.require().history();
        SegmentSize size = node.segmentSize();
        Lsn end = new Lsn(theirs.getEndLsn());
        while (theirs.getTimeline() == history.timeline()
                && chain.require().end().isBefore(end)) {
            if (deadline.hasPassed()) {
                throw new Failure("it had not all come after " + Durations.format(FOR_ALL_WAL), "");
            }
            long number = size.numberOf(chain.require().end());
            Segment segment = history.segmentFor(number, size);
            if (number == size.numberOf(end)) {
                takeTail(member, segment);
                return;
            }
            node.peers().fetch(member, segment, false, node.archive().receive(segment));
            chain.advance();
        }
    }

    private void takeTail(Member member, Segment segment) throws IOException, InterruptedException {
        SegmentSize size = node.segmentSize();
        Path packed = node.archive().temporaryFile(segment.text());
        try {
            FrameSink sink = new VerifyingSink(
                    PackedFile.create(packed, segment.text()), segment.text(), size.bytes(), start -> {});
            node.peers().fetch(member, segment, true, sink);
            try (InputStream content = PackedFile.read(packed, segment.text())) {
                Lsn at = size.startOf(size.numberOf(segment));
                byte[] piece = content.readNBytes(TailFile.MAX_ENTRY_BYTES);
                while (piece.length > 0) {
                    chain.appendTail(segment.timeline(), at, ByteBuffer.wrap(piece), 0);
                    at = at.plus(piece.length);
                    piece = content.readNBytes(TailFile.MAX_ENTRY_BYTES);
                }
            }
        } finally {
            Files.deleteIfExists(packed);
        }
    }
}
