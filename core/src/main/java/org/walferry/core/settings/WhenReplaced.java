package org.walferry.core.settings;

/** What a primary does once it has learnt that another member was promoted. */
public enum WhenReplaced {
    READ_ONLY,
    REJOIN,
    KEEP
}
