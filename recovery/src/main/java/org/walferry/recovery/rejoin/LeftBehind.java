package org.walferry.recovery.rejoin;

import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.walferry.core.settings.Sizes;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.WalEvent.Commit;

/**
 * The WAL that a node has beyond the point where the primary's timeline leaves its own.
 *
 * @param end of the last whole record; not after {@code fork} if there is nothing
 * @param complete false if a missing or damaged segment hides some of it from the count
 * @param folder where the segments are saved, with {@code commits.tsv}
 */
record LeftBehind(
        Lsn fork,
        Lsn end,
        boolean complete,
        long commits,
        @Nullable Commit first,
        @Nullable Commit last,
        Path folder) {
    boolean isNothing() {
        return complete && !end.isAfter(fork);
    }

    List<String> describe() {
        if (isNothing()) {
            return List.of("The failover left nothing behind: the primary has all of this node's WAL.");
        }
        String count = (complete ? "" : "at least ") + commits + (commits == 1 ? " commit" : " commits");
        String range = first == null || last == null
                ? ""
                : ", from %s (xid %d) to %s (xid %d)".formatted(first.time(), first.xid(), last.time(), last.xid());
        return List.of(
                "The failover left behind " + count + range + ".",
                "Saved the %s of WAL after %s in %s; commits.tsv there lists the commits."
                        .formatted(Sizes.format(Math.max(0, end.minus(fork))), fork, folder));
    }
}
