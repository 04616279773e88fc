package org.walferry.core;

/** A lasting condition that {@code status} shows. Scripts match on the code, so a code never changes its meaning. */
public record Problem(String code, Severity severity, String message, String fix) {
    public enum Severity {
        NOTICE,
        WARNING,
        CRITICAL
    }

    public static Problem warning(String code, String message, String fix) {
        return new Problem(code, Severity.WARNING, message, fix);
    }

    public static Problem critical(String code, String message, String fix) {
        return new Problem(code, Severity.CRITICAL, message, fix);
    }

    public static Problem of(String code, Severity severity, Throwable error) {
        Failure failure = Failure.of(error);
        return new Problem(code, severity, failure.what(), failure.fix());
    }

    public Failure asFailure() {
        return new Failure(message, fix);
    }
}
