package org.walferry.e2e.harness;

import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;

/** A TCP relay on loopback that plays a bad network. Its rate is shared by all connections, in each direction. */
public final class Relay implements AutoCloseable {
    private static final int CHUNK_BYTES = 32 * 1024;
    private static final int CHUNKS_IN_FLIGHT = 256;
    private static final long BURST_NANOS = Duration.ofMillis(5).toNanos();

    private final int targetPort;
    private final ServerSocket listener;
    private final Set<Link> links = ConcurrentHashMap.newKeySet();
    private final AtomicInteger accepted = new AtomicInteger();
    private final Direction inward = new Direction();
    private final Direction outward = new Direction();
    private volatile boolean cut;
    private volatile boolean stalled;
    private volatile long bytesPerSecond;
    private volatile Duration delay = Duration.ZERO;

    Relay(int targetPort) {
        this.targetPort = targetPort;
        listener = Unchecked.get(() -> new ServerSocket(Ports.next(), 64, InetAddress.getLoopbackAddress()));
        Thread acceptor = new Thread(this::accept, "relay");
        acceptor.setDaemon(true);
        acceptor.start();
    }

    public int port() {
        return listener.getLocalPort();
    }

    /** Closes every connection, and each new one at once, until {@link #repair}. */
    public void cut() {
        cut = true;
        links.forEach(Link::close);
    }

    /** Lets nothing through, not even a close, on old connections or new, until {@link #repair}. */
    public void stall() {
        stalled = true;
    }

    /** Today's connections go silent for good, as when a firewall forgets them. New ones work. */
    public void silence() {
        links.forEach(link -> link.silent = true);
    }

    /** Ends a cut or a stall. */
    public void repair() {
        cut = false;
        stalled = false;
    }

    /** Limits the rate; 0 lifts the limit. */
    public Relay slow(long bytesPerSecond) {
        this.bytesPerSecond = bytesPerSecond;
        return this;
    }

    /** Delays each direction, so a round trip takes twice this. */
    public Relay delay(Duration oneWay) {
        delay = oneWay;
        return this;
    }

    /** Bytes carried to the node behind the relay. */
    public long bytesIn() {
        return inward.carried.get();
    }

    /** How many connections have been made, ever. */
    public int connections() {
        return accepted.get();
    }

    @Override
    public void close() {
        Unchecked.run(listener::close);
        cut();
    }

    private void accept() {
        while (!listener.isClosed()) {
            try {
                Link link = new Link(listener.accept());
                accepted.incrementAndGet();
                links.add(link);
                link.spawn(link::open);
            } catch (IOException closed) {
                // The loop's condition tells a closed listener from a lost connection.
            }
        }
    }

    private static void sleepUntil(long nanoTime) throws InterruptedException {
        TimeUnit.NANOSECONDS.sleep(nanoTime - System.nanoTime());
    }

    /** No bytes mark the end of the stream. */
    private record Chunk(byte[] bytes, long dueNanos) {}

    private final class Direction {
        private final AtomicLong carried = new AtomicLong();
        private long busyUntilNanos = System.nanoTime();

        /** Books the wire for so many bytes, and returns when they will have passed. */
        synchronized long book(int bytes) {
            long rate = bytesPerSecond;
            long now = System.nanoTime();
            // The small credit makes up for sleeps that overrun, which would otherwise lower the rate.
            busyUntilNanos =
                    rate == 0 ? now : Math.max(busyUntilNanos, now - BURST_NANOS) + bytes * 1_000_000_000L / rate;
            return busyUntilNanos;
        }
    }

    private final class Link {
        private final Socket client;
        private final Socket target = new Socket();
        private final List<Thread> threads = new CopyOnWriteArrayList<>();
        private volatile boolean silent;

        Link(Socket client) {
            this.client = client;
        }

        void open() throws IOException, InterruptedException {
            awaitFlow();
            if (cut) {
                close();
                return;
            }
            target.connect(new InetSocketAddress(InetAddress.getLoopbackAddress(), targetPort));
            carry(client, target, inward);
            carry(target, client, outward);
        }

        private void carry(Socket from, Socket to, Direction direction) throws IOException {
            to.setTcpNoDelay(true);
            BlockingQueue<Chunk> wire = new ArrayBlockingQueue<>(CHUNKS_IN_FLIGHT);
            spawn(() -> read(from, direction, wire));
            spawn(() -> write(wire, direction, to));
        }

        private void read(Socket from, Direction direction, BlockingQueue<Chunk> wire) throws InterruptedException {
            byte[] buffer = new byte[CHUNK_BYTES];
            int length;
            do {
                try {
                    length = Math.max(0, from.getInputStream().read(buffer));
                } catch (IOException reset) {
                    length = 0;
                }
                sleepUntil(direction.book(length));
                wire.put(new Chunk(Arrays.copyOf(buffer, length), System.nanoTime() + delay.toNanos()));
            } while (length > 0);
        }

        private void write(BlockingQueue<Chunk> wire, Direction direction, Socket to)
                throws IOException, InterruptedException {
            while (true) {
                Chunk chunk = wire.take();
                sleepUntil(chunk.dueNanos());
                awaitFlow();
                if (chunk.bytes().length == 0) {
                    close();
                    return;
                }
                direction.carried.addAndGet(chunk.bytes().length);
                to.getOutputStream().write(chunk.bytes());
            }
        }

        private void awaitFlow() throws InterruptedException {
            while ((stalled || silent) && !client.isClosed()) {
                Thread.sleep(10);
            }
        }

        void spawn(Unchecked.Action work) {
            Thread thread = new Thread(
                    () -> {
                        try {
                            work.run();
                        } catch (Exception broken) {
                            close();
                        }
                    },
                    "relay-link");
            thread.setDaemon(true);
            threads.add(thread);
            thread.start();
        }

        void close() {
            links.remove(this);
            Unchecked.run(client::close);
            Unchecked.run(target::close);
            threads.forEach(Thread::interrupt);
        }
    }
}
