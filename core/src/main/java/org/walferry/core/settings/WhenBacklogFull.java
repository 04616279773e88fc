package org.walferry.core.settings;

/** What happens to WAL that too few standbys have once the backlog limit is reached. */
public enum WhenBacklogFull {
    HOLD,
    DROP
}
