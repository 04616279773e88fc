package org.walferry.e2e.faults;

import java.time.Duration;
import java.time.Instant;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReference;
import org.awaitility.core.ThrowingRunnable;

/** A step that is repeated in the background, and whose first failure the run gets to hear of. */
final class Routine implements AutoCloseable {
    private final ScheduledExecutorService thread = Executors.newSingleThreadScheduledExecutor();
    private final AtomicReference<AssertionError> failure = new AtomicReference<>();

    @SuppressWarnings("FutureReturnValueIgnored") // The step catches all that it throws.
    Routine(Duration pause, ThrowingRunnable step) {
        thread.scheduleWithFixedDelay(() -> take(step), 0, pause.toMillis(), TimeUnit.MILLISECONDS);
    }

    private void take(ThrowingRunnable step) {
        try {
            step.run();
        } catch (Throwable thrown) {
            failure.compareAndSet(null, new AssertionError("at " + Instant.now() + ": " + thrown, thrown));
        }
    }

    boolean isSound() {
        return failure.get() == null;
    }

    void requireSound() {
        if (!isSound()) {
            throw failure.get();
        }
    }

    @Override
    public void close() {
        thread.shutdownNow();
    }
}
