package org.walferry.node.setup;

import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.members.Roster;
import org.walferry.core.settings.HostPort;
import org.walferry.core.settings.Settings;

/** Chooses and checks the addresses that a node listens on and is dialled at. */
final class Addresses {
    static final int DEFAULT_PORT = 7432;

    private Addresses() {}

    /** The settings outrank the option for good, so the two may not disagree. */
    static HostPort listen(@Nullable HostPort option, Settings settings, HostPort fallback) {
        Optional<HostPort> set = settings.listen();
        if (option != null && set.isPresent() && !set.get().equals(option)) {
            throw new Failure(
                    "--listen says " + option + ", but the listen setting says " + set.get(),
                    "leave out --listen, or change listen in walferry.toml or WALFERRY_LISTEN");
        }
        return option != null ? option : set.orElse(fallback);
    }

    static HostPort dialledAt(HostPort listen) throws IOException {
        return listen.isWildcard() ? new HostPort(hostName(), listen.port()) : listen;
    }

    static String hostName() throws IOException {
        return Files.readString(Path.of("/proc/sys/kernel/hostname")).strip();
    }

    static void requireDiallable(HostPort address) {
        if (address.isWildcard()) {
            throw new Failure(
                    address + " is not an address that other members can dial",
                    "give --address the host's name or one of its IP addresses");
        }
    }

    static void requireUnclaimed(HostPort address, String name, Roster roster) {
        roster.others(name).stream()
                .filter(member -> member.address().equals(address))
                .findFirst()
                .ifPresent(member -> {
                    throw new Failure(
                            address + " is already the address of " + member.name(),
                            "give each member its own host or port with --address");
                });
    }

    /** Refuses an address for {@code http_listen} that the agent could not serve. True if it is a change. */
    static boolean requireHttpUsable(@Nullable HostPort option, Settings settings, HostPort listen, int pgPort) {
        if (option == null || settings.httpListen().equals(Optional.of(option))) {
            return false;
        }
        if (option.port() == listen.port() || option.port() == pgPort) {
            throw new Failure(
                    "port " + option.port() + " is already the agent's or PostgreSQL's",
                    "give --http-listen another, such as 9432");
        }
        if (settings.httpListen().filter(now -> now.port() == option.port()).isEmpty()) {
            requireFree(option, "--http-listen");
        }
        return true;
    }

    /** Binds the address for a moment. The option is the one that chooses another. */
    static void requireFree(HostPort address, String option) {
        InetSocketAddress resolved = new InetSocketAddress(address.host(), address.port());
        if (resolved.isUnresolved()) {
            throw new Failure("the host name " + address.host() + " is unknown", "correct it in " + option);
        }
        try (ServerSocket socket = new ServerSocket()) {
            socket.setReuseAddress(true);
            socket.bind(resolved);
        } catch (IOException e) {
            throw new Failure(
                    "cannot listen on " + (address.isWildcard() ? "port " + address.port() : address) + ": "
                            + e.getMessage(),
                    "choose another with " + option + ", or stop the program that uses it",
                    e);
        }
    }
}
