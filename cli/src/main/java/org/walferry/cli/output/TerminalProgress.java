package org.walferry.cli.output;

import java.io.PrintStream;
import java.time.Duration;
import java.util.function.LongSupplier;
import org.walferry.core.Progress;
import org.walferry.core.settings.Sizes;

/**
 * Shows long work on standard error: a bar on a terminal, and a plain line now and then elsewhere. Any thread may
 * report; a total of 0 or less is an unknown one. Close it before printing anything else.
 */
public final class TerminalProgress implements Progress, AutoCloseable {
    private static final int BAR_WIDTH = 20;
    private static final int ACTIVITY_WIDTH = 30;

    private final PrintStream out;
    private final boolean redraws;
    private final LongSupplier nanoTime;
    private final long intervalNanos;

    private String activity = "";
    private long doneBytes;
    private long totalBytes;
    private long shownBytes;
    private long shownAt;

    public TerminalProgress() {
        this(System.err, Terminal.err(), System::nanoTime);
    }

    TerminalProgress(PrintStream out, Terminal terminal, LongSupplier nanoTime) {
        this.out = out;
        this.redraws = terminal.interactive();
        this.nanoTime = nanoTime;
        this.intervalNanos = (redraws ? Duration.ofMillis(100) : Duration.ofSeconds(5)).toNanos();
    }

    @Override
    public synchronized void report(String newActivity, long newDoneBytes, long newTotalBytes) {
        boolean started = !newActivity.equals(activity);
        if (started) {
            close();
        }
        activity = newActivity;
        doneBytes = newDoneBytes;
        totalBytes = newTotalBytes;
        if (started || nanoTime.getAsLong() - shownAt >= intervalNanos) {
            show();
        }
    }

    /** Shows where the current activity ended. More may be reported afterwards. */
    @Override
    public synchronized void close() {
        if (activity.isEmpty()) {
            return;
        }
        if (doneBytes != shownBytes) {
            show();
        }
        if (redraws) {
            out.println();
        }
        activity = "";
    }

    private void show() {
        shownAt = nanoTime.getAsLong();
        shownBytes = doneBytes;
        String name = Terminal.oneLine(activity);
        out.print(redraws ? "\r\033[K" + bar(name) : name + amount() + "\n");
        out.flush();
    }

    private String bar(String name) {
        if (totalBytes <= 0) {
            return name + amount();
        }
        int filled = (int) (fraction() * BAR_WIDTH);
        // A line that wraps cannot be redrawn.
        return name.substring(0, Math.min(name.length(), ACTIVITY_WIDTH)) + " [" + "#".repeat(filled)
                + "-".repeat(BAR_WIDTH - filled) + "]" + amount().substring(1);
    }

    private String amount() {
        if (totalBytes <= 0) {
            return doneBytes > 0 ? ": " + Sizes.format(doneBytes) : "";
        }
        return ": " + (int) (fraction() * 100) + "% of " + Sizes.format(Math.max(totalBytes, doneBytes));
    }

    private double fraction() {
        return Math.max(0, Math.min(1, (double) doneBytes / totalBytes));
    }
}
