package org.walferry.node.failover;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;

/** Turns the protocol's deadlines into the guard's. Java's clock stands still while a host is suspended, and the guard's does not. */
final class BootClock {
    private static final Path UPTIME = Path.of("/proc/uptime");

    private final long leaseMillis;

    /** By moment on the protocol's clock, how far the boot-time clock was ahead of it. */
    private final NavigableMap<Long, Long> leads = new TreeMap<>();

    BootClock(long leaseMillis) {
        this.leaseMillis = leaseMillis;
    }

    static long uptimeMillis() throws IOException {
        return Long.parseLong(Files.readString(UPTIME).split(" ", 2)[0].replace(".", "")) * 10;
    }

    /** The uptime is to be read first, so that a pause in between errs early. */
    void compare(long uptimeMillis, long protocolMillis) {
        // The lead never shrinks, so an earlier one is true too, and better than one that a pause has spoilt.
        long lead = leads.isEmpty()
                ? uptimeMillis - protocolMillis
                : Math.max(leads.lastEntry().getValue(), uptimeMillis - protocolMillis);
        leads.put(protocolMillis, lead);
        leads.headMap(protocolMillis - 3 * leaseMillis).clear();
    }

    /** By the lead from before the lease was asked for, so that no suspension since then lengthens it. */
    long onBootClock(long deadline) {
        Map.Entry<Long, Long> before = leads.floorEntry(deadline - leaseMillis);
        return Math.max(0, deadline + (before != null ? before : leads.firstEntry()).getValue());
    }
}
