package org.walferry.core.backup;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/** Runs one loop on several threads, as compressing and unpacking a backup do. */
public final class Workers {
    /** Two even on one core, so that the disk works while the other thread computes. */
    public static final int FOR_PARTS =
            Math.max(2, Math.min(BackupSink.MAX_OPEN_PARTS, Runtime.getRuntime().availableProcessors()));

    /** A loop that takes work from a shared source until there is none. */
    public interface Loop {
        void run() throws IOException;
    }

    private Workers() {}

    /**
     * The first failure, or an interrupt, stops all threads. Either way none is left running on
     * return, so the caller may delete what they wrote.
     */
    public static void run(String name, int count, Loop loop) throws IOException {
        AtomicReference<@Nullable Throwable> failure = new AtomicReference<>();
        List<Thread> threads = new ArrayList<>();
        for (int i = 0; i < count; i++) {
            Runnable body = () -> {
                try {
                    if (failure.get() == null) {
                        loop.run();
                    }
                } catch (Throwable e) {
                    fail(failure, e, threads);
                }
            };
            Thread thread = new Thread(body, name + "-" + i);
            thread.setDaemon(true);
            threads.add(thread);
        }
        threads.forEach(Thread::start);
        boolean interrupted = false;
        for (Thread thread : threads) {
            while (thread.isAlive()) {
                try {
                    thread.join();
                } catch (InterruptedException e) {
                    interrupted = true;
                    fail(failure, new InterruptedIOException(name + " was interrupted"), threads);
                }
            }
        }
        if (interrupted) {
            Thread.currentThread().interrupt();
        }
        rethrow(failure.get());
    }

    /** For loops to call between steps, since plain file streams ignore interrupts. */
    public static void stopIfInterrupted() throws InterruptedIOException {
        if (Thread.currentThread().isInterrupted()) {
            throw new InterruptedIOException("interrupted");
        }
    }

    private static void fail(AtomicReference<@Nullable Throwable> failure, Throwable cause, List<Thread> threads) {
        if (failure.compareAndSet(null, cause)) {
            threads.forEach(Thread::interrupt);
        }
    }

    private static void rethrow(@Nullable Throwable failure) throws IOException {
        if (failure instanceof IOException e) {
            throw e;
        } else if (failure instanceof RuntimeException e) {
            throw e;
        } else if (failure instanceof Error e) {
            throw e;
        }
    }
}
