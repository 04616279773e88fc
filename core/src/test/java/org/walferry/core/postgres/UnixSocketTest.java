package org.walferry.core.postgres;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.io.InputStream;
import java.io.InterruptedIOException;
import java.net.SocketTimeoutException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Path;
import java.util.Random;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

@Timeout(60)
class UnixSocketTest {
    private UnixSocket socket;
    private SocketChannel server;
    private InputStream input;

    @BeforeEach
    void connect(@TempDir Path dir) throws IOException {
        try (ServerSocketChannel listener = ServerSocketChannel.open(StandardProtocolFamily.UNIX)) {
            listener.bind(UnixDomainSocketAddress.of(dir.resolve("s")));
            socket = UnixSocket.connectTo(dir.resolve("s"));
            server = listener.accept();
            input = socket.getInputStream();
        }
    }

    @AfterEach
    void close() throws IOException {
        socket.close();
        server.close();
    }

    @Test
    void aTimeoutLosesNothing() throws IOException {
        socket.setSoTimeout(5);
        assertThat(input.available()).isZero();
        assertThatThrownBy(input::read).isInstanceOf(SocketTimeoutException.class);

        server.write(ByteBuffer.wrap(new byte[] {-1, 2}));
        server.close();

        assertThat(input.available()).isEqualTo(2);
        assertThat(input.read()).isEqualTo(255);
        assertThat(input.readAllBytes()).containsExactly(2);
    }

    @Test
    void writesMoreThanTheKernelHolds() throws Exception {
        byte[] bytes = new byte[4 << 20];
        new Random(1).nextBytes(bytes);
        FutureTask<byte[]> received =
                new FutureTask<>(() -> Channels.newInputStream(server).readNBytes(bytes.length));
        new Thread(received).start();

        socket.getOutputStream().write(bytes);

        assertThat(received.get()).isEqualTo(bytes);
    }

    @Test
    void anInterruptOrACloseEndsARead() throws IOException {
        Thread.currentThread().interrupt();
        assertThatThrownBy(input::read).isInstanceOf(InterruptedIOException.class);
        assertThat(Thread.interrupted()).isTrue();

        FutureTask<Integer> read = new FutureTask<>(input::read);
        new Thread(read).start();
        socket.close();
        assertThatThrownBy(read::get).hasCauseInstanceOf(IOException.class);
    }
}
