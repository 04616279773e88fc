package org.walferry.cluster.protocol;

import org.walferry.cluster.lease.LeaseTerms;
import org.walferry.core.settings.WhenReplaced;

/** The settings that the rules depend on. */
public record Policy(
        boolean hasFenceCommand, boolean hasOnReplacedCommand, WhenReplaced whenReplaced, LeaseTerms lease) {
    public Policy(boolean hasFenceCommand, boolean hasOnReplacedCommand, WhenReplaced whenReplaced) {
        this(hasFenceCommand, hasOnReplacedCommand, whenReplaced, LeaseTerms.MANUAL);
    }
}
