package org.walferry.core.link;

import io.grpc.ConnectivityState;
import io.grpc.ManagedChannel;
import io.grpc.Status;
import io.grpc.StatusException;
import io.grpc.stub.BlockingClientCall;
import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.time.Instant;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Function;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Threads;
import org.walferry.core.archive.Archive;
import org.walferry.core.compression.FrameSink;
import org.walferry.core.members.Member;
import org.walferry.core.wal.WalName;
import org.walferry.proto.v1.Description;
import org.walferry.proto.v1.Done;
import org.walferry.proto.v1.FetchRequest;
import org.walferry.proto.v1.Packet;
import org.walferry.proto.v1.PeerGrpc;
import org.walferry.proto.v1.StepDownPreview;

/** Calls on the other members, over connections that are kept for the next call. Safe for several threads. */
public final class Peers implements Closeable {
    private static final Logger LOG = LoggerFactory.getLogger(Peers.class);
    private static final Duration DESCRIBE_LIMIT = Duration.ofSeconds(4);
    private static final Duration FETCH_SILENCE = Duration.ofSeconds(20);

    public interface Call<A> {
        A make(PeerGrpc.PeerBlockingV2Stub peer)
                throws StatusException, IOException, InterruptedException, TimeoutException;
    }

    private final Membership membership;
    private final Map<Member, ManagedChannel> channels = new ConcurrentHashMap<>();
    private final Map<String, Instant> unreachable = new ConcurrentHashMap<>();
    private final Map<String, Instant> lastAnswers = new ConcurrentHashMap<>();
    private final ExecutorService threads = Threads.growingPool("ask");

    public Peers(Membership membership) {
        this.membership = membership;
    }

    /** Throws {@link Wire.Unreachable}, or the member's own refusal. */
    public <A> A call(Member member, Call<A> call) throws IOException, InterruptedException {
        ManagedChannel channel = channelTo(member);
        try {
            return callOver(channel, member, call);
        } catch (Wire.Unreachable e) {
            channels.remove(member, channel);
            channel.shutdown();
            throw e;
        }
    }

    /** For a call that an earlier release does not know. Its failure leaves the connection, and what is known of the member. */
    public <A> A callAside(Member member, Call<A> call) throws IOException, InterruptedException {
        ManagedChannel channel = channelTo(member);
        try {
            return call.make(PeerGrpc.newBlockingV2Stub(channel));
        } catch (StatusException | TimeoutException e) {
            // After a cut, TCP would wait longer and longer before it sends again.
            if (Status.fromThrowable(e).getCode() == Status.Code.DEADLINE_EXCEEDED
                    && channels.remove(member, channel)) {
                channel.shutdown();
            }
            throw Wire.failure(member, e);
        }
    }

    private <A> A callOver(ManagedChannel channel, Member member, Call<A> call)
            throws IOException, InterruptedException {
        try {
            A answer = call.make(PeerGrpc.newBlockingV2Stub(channel));
            unreachable.remove(member.name());
            return answer;
        } catch (StatusException | TimeoutException e) {
            Failure failure = Wire.failure(member, e);
            if (failure instanceof Wire.Unreachable) {
                unreachable.putIfAbsent(member.name(), Instant.now());
            }
            throw failure;
        }
    }

    /** What a switchover would do to the primary's other clients. */
    public StepDownPreview previewStepDown(Member primary) throws IOException, InterruptedException {
        return call(primary, peer -> {
            try {
                return peer.withDeadlineAfter(FETCH_SILENCE).previewStepDown(Done.getDefaultInstance());
            } catch (StatusException e) {
                if (e.getStatus().getCode() != Status.Code.UNIMPLEMENTED) {
                    throw e;
                }
                return StepDownPreview.newBuilder()
                        .addWarnings(
                                primary.name() + " runs an earlier release, whose shutdown waits for every replication"
                                        + " client. Upgrade it first, or see in its pg_stat_replication that they keep up.")
                        .build();
            }
        });
    }

    public Description describe(Member member) throws IOException, InterruptedException {
        return describe(member, DESCRIBE_LIMIT);
    }

    /** Also swaps rosters, so news of a promotion travels both ways. */
    public Description describe(Member member, Duration limit) throws IOException, InterruptedException {
        return swapRosters(member, limit, swap -> call(member, swap));
    }

    /** Over a connection that the caller goes on to use: on a long link, making a second one takes a while. */
    public Description describeOver(ManagedChannel channel, Member member) throws IOException, InterruptedException {
        return swapRosters(member, DESCRIBE_LIMIT, swap -> callOver(channel, member, swap));
    }

    private interface Route {
        Description take(Call<Description> call) throws IOException, InterruptedException;
    }

    private Description swapRosters(Member member, Duration limit, Route route)
            throws IOException, InterruptedException {
        Membership.Question question = membership.ask(member);
        Description description;
        try {
            description = route.take(peer -> peer.withDeadlineAfter(limit).describe(question.introduction()));
        } catch (Failure e) {
            question.unanswered();
            throw e;
        }
        question.answered(description);
        lastAnswers.put(member.name(), Instant.now());
        return description;
    }

    /** When it last described itself. */
    public Optional<Instant> lastAnswerOf(Member member) {
        return Optional.ofNullable(lastAnswers.get(member.name()));
    }

    /** Asks all the others at once, and leaves out those that give no answer within their limit. */
    public Map<Member, Description> describeAll(Function<Member, Duration> limit) throws InterruptedException {
        Deadline start = Deadline.now();
        Map<Member, Future<Description>> asked = new LinkedHashMap<>();
        Map<Member, Duration> limits = new HashMap<>();
        for (Member member : membership.others()) {
            limits.put(member, limit.apply(member));
            asked.put(member, threads.submit(() -> describe(member)));
        }
        Map<Member, Description> answers = new LinkedHashMap<>();
        for (var entry : asked.entrySet()) {
            Deadline end = start.plus(limits.getOrDefault(entry.getKey(), Duration.ZERO));
            try {
                answers.put(entry.getKey(), entry.getValue().get(end.left().toNanos(), TimeUnit.NANOSECONDS));
            } catch (ExecutionException | TimeoutException e) {
                LOG.debug("{} gave no description", entry.getKey().name(), e);
            }
        }
        return answers;
    }

    public Map<Member, Description> describeAll() throws InterruptedException {
        return describeAll(member -> DESCRIBE_LIMIT);
    }

    /** For how long calls to it have failed for want of a link; zero if the last one got through. */
    public Duration unreachableFor(Member member) {
        Instant since = unreachable.get(member.name());
        return since == null ? Duration.ZERO : Duration.between(since, Instant.now());
    }

    /** Feeds the member's copy of a file to the sink, and closes the sink. */
    public void fetch(Member member, WalName name, boolean allowPartial, FrameSink sink)
            throws IOException, InterruptedException {
        FetchRequest request = FetchRequest.newBuilder()
                .setName(name.text())
                .setAllowPartial(allowPartial)
                .build();
        try (sink) {
            call(member, peer -> {
                BlockingClientCall<?, Packet> packets = peer.fetch(request);
                try {
                    Packet packet;
                    do {
                        packet = packets.read(FETCH_SILENCE.toMillis(), TimeUnit.MILLISECONDS);
                        if (packet == null) {
                            throw Wire.outOfOrder();
                        }
                    } while (!Wire.feed(packet, sink));
                    return packet;
                } finally {
                    packets.cancel("done", null);
                }
            });
        }
    }

    /** Stores a sound copy from any member that has one. A damaged copy in its place is set aside. */
    public boolean refetch(WalName name, Archive archive) throws IOException {
        List<Member> likeliestFirst = membership.others().stream()
                .sorted(Comparator.comparing(this::unreachableFor))
                .toList();
        for (Member member : likeliestFirst) {
            try {
                fetch(member, name, false, archive.receive(name));
                LOG.info("fetched {} again from {}", name, member.name());
                return true;
            } catch (Failure e) {
                LOG.debug("{} did not give {}", member.name(), name, e);
            } catch (InterruptedException e) {
                Thread.currentThread().interrupt();
                throw new InterruptedIOException();
            }
        }
        return false;
    }

    private ManagedChannel channelTo(Member member) throws IOException {
        ManagedChannel known = channels.get(member);
        if (known != null && isUsable(known)) {
            return known;
        }
        // Dialled outside the map's lock, since it may look up a host name.
        return channels.merge(member, Transport.dial(member, membership.identity()), (stored, fresh) -> {
            // Another thread may have stored one meanwhile, and be about to call on it.
            boolean keep = isUsable(stored);
            (keep ? fresh : stored).shutdown();
            return keep ? stored : fresh;
        });
    }

    private static boolean isUsable(ManagedChannel channel) {
        return channel.getState(false) != ConnectivityState.TRANSIENT_FAILURE;
    }

    @Override
    public void close() {
        channels.values().forEach(ManagedChannel::shutdownNow);
        threads.shutdownNow();
    }
}
