package org.walferry.core.control;

import java.io.Closeable;
import java.io.IOException;
import java.net.UnixDomainSocketAddress;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import org.walferry.core.disk.Durable;

/**
 * The address of a home's socket. An address holds about a hundred bytes, so a long home is reached through the working
 * directory of a process, which unlike a link in {@code /tmp} needs no room on any disk.
 */
public final class SocketPath implements Closeable {
    private static final String NAME = "control.sock";
    private static final int MAX_ADDRESS_BYTES = 100;

    private final Path socket;
    private final @Nullable Process shortcut;

    /** Of the control socket. */
    public SocketPath(Path homeDir) throws IOException {
        this(homeDir, NAME);
    }

    public SocketPath(Path homeDir, String name) throws IOException {
        Path direct = in(homeDir).resolveSibling(name);
        if (direct.toString().getBytes(StandardCharsets.UTF_8).length <= MAX_ADDRESS_BYTES) {
            shortcut = null;
            socket = direct;
        } else {
            shortcut = new ProcessBuilder("cat")
                    .directory(Durable.parentOf(direct).toFile())
                    .start();
            socket = Path.of("/proc", Long.toString(shortcut.pid()), "cwd", name);
        }
    }

    public static Path in(Path homeDir) {
        return homeDir.toAbsolutePath().resolve("run").resolve(NAME);
    }

    public UnixDomainSocketAddress address() {
        return UnixDomainSocketAddress.of(socket);
    }

    @Override
    public void close() throws IOException {
        if (shortcut != null) {
            shortcut.getOutputStream().close();
        }
    }
}
