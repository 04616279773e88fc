package org.walferry.cli.demo;

import java.util.Set;

/** What became of the commits. Only a shipped one that is missing breaks a promise. */
record Tally(long made, long kept, long shipped, long shippedButMissing) {
    static Tally of(Set<Long> confirmed, Set<Long> shipped, Set<Long> present) {
        return new Tally(
                confirmed.size(),
                confirmed.stream().filter(present::contains).count(),
                shipped.size(),
                shipped.stream().filter(id -> !present.contains(id)).count());
    }

    boolean passed() {
        return shipped > 0 && shippedButMissing == 0;
    }
}
