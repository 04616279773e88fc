package org.walferry.core.postgres;

import java.io.IOException;
import java.io.InputStream;
import java.io.InterruptedIOException;
import java.io.OutputStream;
import java.net.Socket;
import java.net.SocketException;
import java.net.SocketImpl;
import java.net.SocketTimeoutException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedSelectorException;
import java.nio.channels.SelectionKey;
import java.nio.channels.Selector;
import java.nio.channels.SocketChannel;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;

/**
 * A connected Unix socket behind the {@link Socket} methods that pgjdbc calls. One thread may read while another writes;
 * an interrupt or a close ends a wait.
 */
@SuppressWarnings("UnsynchronizedOverridesSynchronized") // No state is shared with the superclass.
final class UnixSocket extends Socket {
    private static final int BUFFER_BYTES = 64 * 1024;

    private final SocketChannel channel;
    private final Selector readable;
    private final Selector writable;
    private final InputStream input = new Input();
    private final OutputStream output = new Output();
    private volatile int timeoutMillis;

    private UnixSocket(SocketChannel channel) throws IOException {
        super((SocketImpl) null);
        this.channel = channel;
        this.readable = Selector.open();
        this.writable = Selector.open();
        channel.register(readable, SelectionKey.OP_READ);
        channel.register(writable, SelectionKey.OP_WRITE);
    }

    static UnixSocket connectTo(Path path) throws IOException {
        SocketChannel channel = SocketChannel.open(StandardProtocolFamily.UNIX);
        try {
            // Without blocking, a frozen server's full queue is an error rather than an endless wait.
            channel.configureBlocking(false);
            if (!channel.connect(UnixDomainSocketAddress.of(path)) && !channel.finishConnect()) {
                throw new SocketException(path + " is not accepting connections");
            }
            return new UnixSocket(channel);
        } catch (IOException e) {
            channel.close();
            throw e;
        }
    }

    @Override
    public InputStream getInputStream() {
        return input;
    }

    @Override
    public OutputStream getOutputStream() {
        return output;
    }

    @Override
    public void setSoTimeout(int millis) {
        timeoutMillis = millis;
    }

    @Override
    public int getSoTimeout() {
        return timeoutMillis;
    }

    @Override
    public boolean isConnected() {
        return true;
    }

    @Override
    public boolean isClosed() {
        return !channel.isOpen();
    }

    @Override
    public void close() throws IOException {
        try (readable;
                writable) {
            channel.close();
        }
    }

    @Override
    public void setTcpNoDelay(boolean on) {}

    @Override
    public boolean getTcpNoDelay() {
        return true;
    }

    @Override
    public void setKeepAlive(boolean on) {}

    @Override
    public boolean getKeepAlive() {
        return false;
    }

    @Override
    public int getSendBufferSize() {
        return BUFFER_BYTES;
    }

    @Override
    public int getReceiveBufferSize() {
        return BUFFER_BYTES;
    }

    @Override
    public String toString() {
        return channel.toString();
    }

    /** Waits until the channel may be ready. A limit of 0 is none. */
    private static void await(Selector selector, long startNanos, int limitMillis) throws IOException {
        long left = limitMillis - TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - startNanos);
        if (limitMillis > 0 && left <= 0) {
            throw new SocketTimeoutException("PostgreSQL did not answer in time");
        }
        if (Thread.currentThread().isInterrupted()) {
            throw new InterruptedIOException("interrupted while waiting for PostgreSQL");
        }
        try {
            selector.select(ready -> {}, limitMillis > 0 ? left : 0);
        } catch (ClosedSelectorException e) {
            throw new SocketException("the connection was closed");
        }
    }

    private final class Input extends InputStream {
        private final ByteBuffer received = ByteBuffer.allocate(BUFFER_BYTES).flip();

        @Override
        public int read() throws IOException {
            return awaitBytes() ? Byte.toUnsignedInt(received.get()) : -1;
        }

        @Override
        public int read(byte[] into, int offset, int length) throws IOException {
            if (length > 0 && !awaitBytes()) {
                return -1;
            }
            int count = Math.min(length, received.remaining());
            received.get(into, offset, count);
            return count;
        }

        @Override
        public int available() throws IOException {
            return Math.max(0, fill());
        }

        private boolean awaitBytes() throws IOException {
            long start = System.nanoTime();
            int count;
            while ((count = fill()) == 0) {
                await(readable, start, timeoutMillis);
            }
            return count > 0;
        }

        /** The bytes at hand, without waiting; -1 at the end of the stream. */
        private int fill() throws IOException {
            if (received.hasRemaining()) {
                return received.remaining();
            }
            try {
                return channel.read(received.clear());
            } finally {
                received.flip();
            }
        }
    }

    private final class Output extends OutputStream {
        @Override
        public void write(int value) throws IOException {
            write(new byte[] {(byte) value}, 0, 1);
        }

        @Override
        public void write(byte[] from, int offset, int length) throws IOException {
            ByteBuffer unsent = ByteBuffer.wrap(from, offset, length);
            while (unsent.hasRemaining()) {
                if (channel.write(unsent) == 0) {
                    await(writable, 0, 0);
                }
            }
        }
    }
}
