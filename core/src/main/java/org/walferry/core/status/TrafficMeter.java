package org.walferry.core.status;

import java.util.concurrent.atomic.AtomicLong;

/** Counts for {@link Status.Traffic}, from any thread. */
public final class TrafficMeter {
    private final AtomicLong files = new AtomicLong();
    private final AtomicLong rawBytes = new AtomicLong();
    private final AtomicLong compressedBytes = new AtomicLong();
    private final AtomicLong failures = new AtomicLong();

    public void addFile(long raw) {
        files.incrementAndGet();
        rawBytes.addAndGet(raw);
    }

    public void addCompressed(long bytes) {
        compressedBytes.addAndGet(bytes);
    }

    public void addFailure() {
        failures.incrementAndGet();
    }

    public Status.Traffic reading() {
        return new Status.Traffic(files.get(), rawBytes.get(), compressedBytes.get(), failures.get());
    }
}
