package org.walferry.core.link;

import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.slf4j.event.Level;
import org.walferry.core.Deadline;

/** Logs what was refused, but not the same thing over and over: a stranger or a stalled sender retries every second. */
public final class Refusals {
    private static final Logger LOG = LoggerFactory.getLogger(Refusals.class);
    private static final Duration QUIET = Duration.ofMinutes(10);
    private static final int REMEMBERED = 100;
    private static final Map<String, Deadline> RECENT = new HashMap<>();

    private static Deadline nextWhenFull = Deadline.now();

    private Refusals() {}

    public static void log(String who, String why) {
        log(Level.WARN, who, why);
    }

    static synchronized void log(Level level, String who, String why) {
        RECENT.values().removeIf(Deadline::hasPassed);
        String kind = printable(who) + printable(why).replaceAll("[0-9]+ MB", "");
        boolean full = RECENT.size() >= REMEMBERED;
        if (RECENT.containsKey(kind) || (full && !nextWhenFull.hasPassed())) {
            return;
        }
        if (!full) {
            RECENT.put(kind, Deadline.after(QUIET));
        }
        nextWhenFull = Deadline.after(Duration.ofSeconds(1));
        LOG.atLevel(level).log("refused {}: {}", printable(who), printable(why));
    }

    /** The other end chooses some of these words. */
    private static String printable(String text) {
        return text.substring(0, Math.min(text.length(), 500)).replaceAll("\\p{Cntrl}", "?");
    }
}
