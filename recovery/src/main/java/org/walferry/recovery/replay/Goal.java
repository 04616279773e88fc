package org.walferry.recovery.replay;

/** What replay is heading for. */
public enum Goal {
    /** Permanent recovery: whole segments only, waiting for the next. */
    FOLLOW,
    /** Everything received, tails too, and then wait. The server accepts writes only if it has a recovery target. */
    CATCH_UP,
    /** Everything received, then accept writes. */
    OPEN_AT_END,
    /** Open with what the server already has. */
    OPEN_NOW
}
