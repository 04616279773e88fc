package org.walferry.e2e.partitions;

import java.util.Optional;
import java.util.Set;
import java.util.function.Supplier;

/**
 * One thing that can go wrong.
 *
 * @param parts what it needs to itself while it lasts
 * @param strike makes it happen and returns its repair, or nothing if it found nothing to hit
 */
record Fault(String kind, String target, Set<String> parts, Supplier<Optional<Runnable>> strike) {
    @Override
    public String toString() {
        return kind + " (" + target + ")";
    }
}
