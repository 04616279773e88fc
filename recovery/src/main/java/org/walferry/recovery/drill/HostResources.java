package org.walferry.recovery.drill;

import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.walferry.core.disk.Durable;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.settings.Sizes;
import org.walferry.recovery.layout.HostFit;

/** What a server's configuration asks of this host, and a trial start must leave to the real server. */
final class HostResources {
    private static final long PAGE_KILOBYTES = 8;

    private final PgServer server;
    private final List<String> lacking = new ArrayList<>();

    private HostResources(PgServer server) {
        this.server = server;
    }

    /** Each thing that would keep the server from starting. */
    static List<String> lackingFor(PgServer server) throws IOException {
        HostResources host = new HostResources(server);
        host.checkAddresses();
        host.checkDirectories();
        host.checkMemory();
        return host.lacking;
    }

    static List<String> unquotedItems(String list) {
        return HostFit.items(list).stream().map(item -> item.replace("\"", "")).toList();
    }

    private void checkAddresses() throws IOException {
        List<String> addresses = unquotedItems(server.configured("listen_addresses"));
        List<String> local = addresses.stream().filter(HostFit::isLocal).toList();
        int port = Integer.parseInt(server.configured("port"));
        boolean holdsItsPort =
                server.postmaster().filter(running -> running.port() == port).isPresent();
        if (addresses.isEmpty() && server.configured("unix_socket_directories").isBlank()) {
            lacking.add("listen_addresses and unix_socket_directories are both empty");
        } else if (!addresses.isEmpty() && local.isEmpty()) {
            lacking.add("this host has none of the listen_addresses " + String.join(", ", addresses));
        } else if (!local.isEmpty() && !holdsItsPort && local.stream().noneMatch(address -> isFree(address, port))) {
            lacking.add("its port, " + port + ", is taken");
        }
    }

    private void checkDirectories() throws IOException {
        for (String directory : unquotedItems(server.configured("unix_socket_directories"))) {
            if (!directory.startsWith("@")
                    && !isWritableDirectory(server.pgdata().resolve(directory))) {
                lacking.add("it cannot write in " + directory + ", which unix_socket_directories names");
            }
        }
        if (server.configured("logging_collector").equals("on")) {
            Path logs = server.pgdata().resolve(server.configured("log_directory"));
            // PostgreSQL makes the directory itself, but not its parents.
            if (!isWritableDirectory(Files.exists(logs) ? logs : Durable.parentOf(logs))) {
                lacking.add("it cannot write in its log_directory, " + logs);
            }
        }
    }

    private void checkMemory() throws IOException {
        Map<String, Long> memory = new HashMap<>();
        for (String line : Files.readAllLines(Path.of("/proc/meminfo"))) {
            String[] words = line.split(":?\\s+", -1);
            memory.put(words[0], Long.parseLong(words[1]));
        }
        long needed = Long.parseLong(server.configured("shared_buffers")) * PAGE_KILOBYTES;
        if (needed > memory.getOrDefault("MemTotal", 0L) + memory.getOrDefault("SwapTotal", 0L)) {
            lacking.add("shared_buffers, at " + Sizes.format(needed << 10) + ", is more than this host's memory");
        }
        if (server.configured("huge_pages").equals("on")) {
            long chosen = Long.parseLong(server.configured("huge_page_size"));
            long pageSize = chosen > 0 ? chosen : memory.getOrDefault("Hugepagesize", 0L);
            // A running server would give its own back first.
            long pages = hugePages(pageSize, server.isRunning() ? "nr_hugepages" : "free_hugepages")
                    + hugePages(pageSize, "nr_overcommit_hugepages");
            if (pages * pageSize < needed) {
                lacking.add("huge_pages is on, and this host has %s of them for %s of shared_buffers"
                        .formatted(Sizes.format((pages * pageSize) << 10), Sizes.format(needed << 10)));
            }
        }
    }

    private static long hugePages(long kilobytesEach, String figure) throws IOException {
        Path file = Path.of("/sys/kernel/mm/hugepages/hugepages-" + kilobytesEach + "kB", figure);
        return Files.isReadable(file)
                ? Long.parseLong(Files.readAllLines(file).get(0).strip())
                : 0;
    }

    private static boolean isWritableDirectory(Path path) {
        return Files.isDirectory(path) && Files.isWritable(path);
    }

    private static boolean isFree(String address, int port) {
        try (ServerSocket socket = new ServerSocket()) {
            socket.bind(address.equals("*") ? new InetSocketAddress(port) : new InetSocketAddress(address, port));
            return true;
        } catch (IOException taken) {
            return false;
        }
    }
}
