package org.walferry.recovery.rejoin;

import java.nio.file.Path;
import java.util.List;
import org.walferry.core.settings.Sizes;
import org.walferry.core.wal.Lsn;
import org.walferry.recovery.leftbehind.CommitList;

/**
 * The WAL that a node has beyond the point where the primary's timeline leaves its own.
 *
 * @param complete false if a missing or damaged segment hides some of it from the count
 * @param folder where the segments are saved, with {@code commits.tsv}
 */
record LeftBehind(Lsn fork, CommitList commits, boolean complete, Path folder) {
    boolean isNothing() {
        return complete && !commits.end().isAfter(fork);
    }

    /** @param cause what left it behind, to begin a sentence with */
    List<String> describe(String cause) {
        if (isNothing()) {
            return List.of(cause + " left nothing behind: the primary has all of this node's WAL.");
        }
        return List.of(
                cause + " left behind " + (complete ? "" : "at least ") + commits.describe() + ".",
                "Saved the %s of WAL after %s in %s; commits.tsv there lists the commits."
                        .formatted(Sizes.format(Math.max(0, commits.end().minus(fork))), fork, folder));
    }
}
