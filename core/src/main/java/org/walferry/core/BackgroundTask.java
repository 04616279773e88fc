package org.walferry.core;

import java.time.Duration;
import java.util.concurrent.ExecutorService;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Problem.Severity;

/**
 * A thread that takes the same step again and again: whenever its signal fires, and at an interval as a net. A step
 * that fails becomes a problem until one succeeds, so no background work dies in silence.
 */
public final class BackgroundTask implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(BackgroundTask.class);
    private static final Duration AFTER_FAILURE = Duration.ofMillis(500);

    public interface Step {
        void take() throws Exception;
    }

    private final ExecutorService thread;
    private volatile boolean closed;

    /** A failure is raised under {@code name}; its code is the name's first word followed by {@code _failed}. */
    public BackgroundTask(String name, Signal signal, Supplier<Duration> interval, Problems problems, Step step) {
        thread = Threads.pool(name, 1);
        thread.execute(() -> {
            try {
                while (!closed) {
                    long seen = signal.version();
                    if (attempt(name, problems, step)) {
                        signal.awaitChange(seen, interval.get());
                    } else if (!closed) {
                        Thread.sleep(Math.max(
                                AFTER_FAILURE.toMillis(), interval.get().toMillis()));
                    }
                }
            } catch (InterruptedException e) {
                LOG.debug("{} stopped", name);
            }
        });
    }

    public BackgroundTask(String name, Signal signal, Duration interval, Problems problems, Step step) {
        this(name, signal, () -> interval, problems, step);
    }

    /** For work that can wait longer while nothing happens: waking up is most of what an idle agent costs. */
    public BackgroundTask(String name, Supplier<Duration> interval, Problems problems, Step step) {
        this(name, new Signal(), interval, problems, step);
    }

    public BackgroundTask(String name, Duration interval, Problems problems, Step step) {
        this(name, new Signal(), interval, problems, step);
    }

    private boolean attempt(String name, Problems problems, Step step) {
        try {
            step.take();
            problems.clear(name);
            return true;
        } catch (Exception | OutOfMemoryError | LinkageError e) {
            if (!closed) {
                LOG.debug("{} failed", name, e);
                problems.raise(name, Problem.of(name.split(" ", -1)[0] + "_failed", Severity.WARNING, e));
            }
            return false;
        }
    }

    @Override
    public void close() {
        closed = true;
        Threads.stop(thread);
    }
}
