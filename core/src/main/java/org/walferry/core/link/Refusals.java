package org.walferry.core.link;

import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Deadline;

/** Logs what was refused, but not the same thing over and over: a stranger or a stalled sender retries every second. */
public final class Refusals {
    private static final Logger LOG = LoggerFactory.getLogger(Refusals.class);
    private static final Duration QUIET = Duration.ofMinutes(10);
    private static final int REMEMBERED = 100;
    private static final Map<String, Deadline> RECENT = new HashMap<>();

    private Refusals() {}

    public static synchronized void log(String who, String why) {
        RECENT.values().removeIf(Deadline::hasPassed);
        String kind = who + why.replaceAll("[0-9]+ MB", "");
        if (RECENT.size() < REMEMBERED && RECENT.putIfAbsent(kind, Deadline.after(QUIET)) == null) {
            LOG.warn("refused {}: {}", who, why.replaceAll("\\p{Cntrl}", "?"));
        }
    }
}
