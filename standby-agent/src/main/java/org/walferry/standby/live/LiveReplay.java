package org.walferry.standby.live;

import java.io.Closeable;
import java.io.IOException;
import java.net.StandardProtocolFamily;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.RejectedExecutionException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.agent.Parts;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.Threads;
import org.walferry.core.control.SocketPath;
import org.walferry.core.disk.Durable;
import org.walferry.core.hook.LiveSocket;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.StreamInspector;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalDirectory;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.recovery.layout.TablespaceGuard;
import org.walferry.recovery.replay.LiveStream;
import org.walferry.recovery.replay.Received;
import org.walferry.standby.receive.ReceivedChain;

/** Listens for the server's WAL receiver, and streams to it whenever the hook has just sent it here. */
public final class LiveReplay implements LiveStream, Closeable {
    private static final Logger LOG = LoggerFactory.getLogger(LiveReplay.class);
    private static final String SUBJECT = "live replay";
    private static final String CODE = "replay_not_live";

    /** A server that does not like what it gets hangs up sooner. */
    private static final Duration LASTING = Duration.ofSeconds(1);

    private final Node node;
    private final PgServer server;
    private final ReceivedChain chain;
    private final TablespaceGuard tablespaces;
    private final ReplayNews news;
    private final SegmentSize size;
    private final StreamAdmission admission;
    private final Parts parts = new Parts();
    private final ExecutorService threads = Threads.growingPool("stream");
    private final Map<Integer, Lsn> sentOn = new HashMap<>();
    private @Nullable Open open;

    private record Open(WalSender sender, int timeline, Deadline lastedAt) {}

    public LiveReplay(Node node, PgServer server, ReceivedChain chain, TablespaceGuard tablespaces, ReplayNews news)
            throws IOException {
        this.node = node;
        this.server = server;
        this.chain = chain;
        this.tablespaces = tablespaces;
        this.news = news;
        size = node.segmentSize();
        admission = new StreamAdmission(node.clock());
        try {
            listen(node.home().dir());
        } catch (IOException | RuntimeException e) {
            parts.close();
            throw e;
        }
    }

    private void listen(Path home) throws IOException {
        Files.createDirectories(Durable.parentOf(LiveSocket.in(home)));
        Files.deleteIfExists(LiveSocket.in(home));
        parts.add(() -> LiveSocket.unlink(server.pgdata()));
        parts.add(() -> Files.deleteIfExists(LiveSocket.in(home)));
        // An interrupt closes the socket that a thread waits on.
        parts.add(() -> Threads.stop(threads));
        ServerSocketChannel listener = parts.add(ServerSocketChannel.open(StandardProtocolFamily.UNIX));
        try (SocketPath path = new SocketPath(home, LiveSocket.NAME)) {
            listener.bind(path.address());
        }
        threads.execute(() -> {
            try {
                while (true) {
                    SocketChannel caller = listener.accept();
                    threads.execute(() -> serve(caller));
                }
            } catch (IOException | RejectedExecutionException e) {
                LOG.debug("the socket for live replay closed", e);
            }
        });
    }

    @Override
    public synchronized void noteRequest(Segment segment, boolean inRedo) {
        end("the server has turned to it");
        admission.noteRequest(size.numberOf(segment));
        if (inRedo) {
            // With recovery_prefetch off, all records that end before a segment are replayed when it is asked for.
            news.noteApplied(chain.require().history().timeline(), size.startOf(size.numberOf(segment)));
        }
    }

    @Override
    public synchronized boolean invite() {
        Received received = chain.require();
        TimelineHistory history = received.history();
        long forkSegment =
                history.origin().map(fork -> size.numberOf(fork.at())).orElse(-1L);
        boolean invited = admission.invite(history.timeline(), received.next(), forkSegment);
        try {
            if (invited) {
                LiveSocket.link(server.pgdata(), node.home().dir());
            }
        } catch (IOException e) {
            LOG.debug("the WAL receiver will not find the socket", e);
        }
        return invited;
    }

    @Override
    public synchronized void end(String why) {
        admission.close();
        if (open != null) {
            open.sender.end(why);
            retire(open.sender);
        }
    }

    @Override
    public synchronized boolean isCaughtUp() {
        return open != null && open.sender.isCaughtUp();
    }

    /** Ends the stream, and tells how far this agent has streamed a timeline. Empty if it has not. */
    public synchronized Optional<Lsn> endTimeline(int timeline) {
        end("there is a new timeline");
        return Optional.ofNullable(sentOn.get(timeline));
    }

    /** Shows in {@code status} what has kept the server from streaming for a while. */
    public synchronized void review() {
        if (open != null && open.lastedAt.hasPassed()) {
            admission.noteSuccess();
        }
        node.problems().set(SUBJECT, server.isRunning() ? whyNotLive() : Optional.empty());
    }

    private Optional<Problem> whyNotLive() {
        Received received = chain.require();
        if (admission.hasAwaitedLong(received.history().timeline(), received.next())) {
            return Optional.of(Problem.warning(
                    CODE,
                    "replay needs the open segment whole, and the primary has not finished it",
                    "run `SELECT pg_switch_wal()` on the primary"));
        }
        return !admission.keepFailing()
                ? Optional.empty()
                : Optional.of(Problem.warning(
                        CODE,
                        "PostgreSQL does not stream from the agent, so it replays only finished segments",
                        "see what its WAL receiver says in " + server.logFile()
                                + "; if primary_conninfo was changed, restart the agent, which writes it again"));
    }

    private void serve(SocketChannel caller) {
        try (ReceiverConnection receiver = new ReceiverConnection(caller, node.clock())) {
            receiver.greet();
            // Asked before a word of the timeline is said, which the server may not be allowed to see yet.
            Received received = chain.require();
            WalSender sender = isInvited()
                    ? admit(
                            receiver,
                            receiver.awaitStart(
                                    node.archive().facts(), received.history().timeline(), received.end()))
                    : null;
            receiver.sendFarewell(sender == null ? "the agent has no stream for it now" : stream(sender));
        } catch (IOException | InterruptedException | RejectedExecutionException | Failure e) {
            LOG.debug("a stream ended", e);
        }
    }

    private synchronized boolean isInvited() {
        return admission.isOpen();
    }

    private synchronized @Nullable WalSender admit(ReceiverConnection receiver, ReceiverConnection.Start start) {
        Received received = chain.require();
        if (!admission.isOpen()
                || start.timeline() != received.history().timeline()
                || size.offsetOf(start.at()) != 0
                || start.at().isAfter(received.end())) {
            return null;
        }
        admission.close();
        long number = size.numberOf(start.at());
        StreamInspector inspector = new StreamInspector(
                node.archive().facts(),
                number,
                () -> tablespaces.cutAtEndOf(
                        number - 1, earlier -> chain.require().open(node.archive(), earlier)));
        WalSender sender = new WalSender(
                node,
                WalDirectory.of(server.pgdata(), node.archive().facts()),
                chain,
                receiver,
                start,
                inspector,
                news);
        open = new Open(sender, start.timeline(), node.clock().after(LASTING));
        return sender;
    }

    /** Returns why it ended. */
    private String stream(WalSender sender) throws IOException, InterruptedException {
        try {
            threads.execute(sender::takeFeedback);
            WalSender.Ending ending = sender.send();
            LOG.debug("the stream ends, since {}", ending.why());
            if (ending.needsWholeSegment()) {
                awaitWholeSegment(ending.why());
            }
            return ending.why();
        } finally {
            retire(sender);
        }
    }

    private void awaitWholeSegment(String why) throws IOException {
        Received received = chain.require();
        long segment = size.numberBefore(received.end());
        synchronized (this) {
            admission.noteSuccess();
            admission.await(received.history().timeline(), segment);
        }
        LOG.info(
                "live replay waits for {} to be finished, since {}",
                received.history().segmentFor(segment, size),
                why);
        chain.recheckTails();
        news.noteAwaited(received.history().timeline(), segment);
    }

    private synchronized void retire(WalSender sender) {
        if (open != null && open.sender == sender) {
            sentOn.merge(open.timeline, sender.sent(), Lsn::max);
            if (open.lastedAt.hasPassed()) {
                admission.noteSuccess();
            }
            open = null;
        }
    }

    @Override
    public void close() {
        end("the agent is stopping");
        parts.close();
        node.problems().clear(SUBJECT);
    }
}
