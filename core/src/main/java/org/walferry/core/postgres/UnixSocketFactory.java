package org.walferry.core.postgres;

import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.file.Path;
import java.util.Properties;
import javax.net.SocketFactory;

/** Lets pgjdbc, which instantiates it by name, reach a Unix socket. Hosts and ports mean nothing to it. */
public final class UnixSocketFactory extends SocketFactory {
    static final String PATH_PROPERTY = "walferry.socket";

    private final Path path;

    public UnixSocketFactory(Properties connectionProperties) {
        this.path = Path.of(connectionProperties.getProperty(PATH_PROPERTY));
    }

    @Override
    public Socket createSocket() throws IOException {
        return UnixSocket.connectTo(path);
    }

    @Override
    public Socket createSocket(String host, int port) throws IOException {
        return createSocket();
    }

    @Override
    public Socket createSocket(String host, int port, InetAddress localHost, int localPort) throws IOException {
        return createSocket();
    }

    @Override
    public Socket createSocket(InetAddress host, int port) throws IOException {
        return createSocket();
    }

    @Override
    public Socket createSocket(InetAddress host, int port, InetAddress localHost, int localPort) throws IOException {
        return createSocket();
    }
}
