package org.walferry.e2e.partitions;

import java.time.Duration;

/** A write that a server confirmed. The times are the client's, on one monotonic clock, since the run began. */
record Commit(long id, String host, int timeline, Duration sent, Duration confirmed) {}
