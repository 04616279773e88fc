package org.walferry.cluster.protocol;

import org.jspecify.annotations.Nullable;

/** WAL that a member has or may have, and that a promotion goes without. {@code end} is null if it did not say. */
public record Shortfall(String member, Kind kind, @Nullable WalPosition end) {
    public enum Kind {
        SILENT_PRIMARY,
        SILENT_STANDBY,
        /** Its WAL is not a continuation of ours. */
        DIVERGED,
        AHEAD,
        /** A fast promotion opened before the members' answers were in. */
        NOT_AWAITED,
        /** It answered, and offers no WAL: a former primary may have some all the same. */
        NOT_OFFERED
    }

    public String text() {
        return switch (kind) {
            case SILENT_PRIMARY -> "the old primary, " + member + ", did not answer; whatever only it has is left out";
            case SILENT_STANDBY -> member + " did not answer, and may hold WAL beyond ours";
            case DIVERGED ->
                member + " has WAL that differs from ours, which is left out; `walferry rejoin` there saves it";
            case AHEAD -> member + " has WAL up to " + end + ", which is left out and stays on " + member;
            case NOT_AWAITED -> member + " was not waited for, and may hold WAL beyond ours";
            case NOT_OFFERED ->
                member + " offered no WAL; if it has any that we lack, `walferry rejoin` there saves it";
        };
    }
}
