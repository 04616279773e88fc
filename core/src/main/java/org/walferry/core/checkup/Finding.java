package org.walferry.core.checkup;

import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;

/** The outcome of one check on one member. Only a pass has no fix. */
public record Finding(
        String member,
        String check,
        Verdict verdict,
        String message,
        @Nullable String fix) {
    /** A warning does not make the check fail. */
    public enum Verdict {
        OK,
        WARNING,
        FAULT
    }

    public static Finding ok(String member, String check, String message) {
        return new Finding(member, check, Verdict.OK, message, null);
    }

    public static Finding warning(String member, String check, String message, String fix) {
        return new Finding(member, check, Verdict.WARNING, message, fix);
    }

    public static Finding fault(String member, String check, String message, String fix) {
        return new Finding(member, check, Verdict.FAULT, message, fix);
    }

    public static Finding fault(String member, String check, Throwable error) {
        Failure failure = Failure.of(error);
        return fault(member, check, failure.what(), failure.fix());
    }
}
