package org.walferry.core;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.NoSuchFileException;
import java.sql.SQLException;
import java.util.Objects;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutionException;
import org.jspecify.annotations.Nullable;

/** Something that a person should read: what went wrong and what to do about it. Shown without a stack trace. */
public class Failure extends RuntimeException {
    private static final long serialVersionUID = 1L;

    private final String what;
    private final String fix;

    public Failure(String what, String fix) {
        this(what, fix, null);
    }

    public Failure(String what, String fix, @Nullable Throwable cause) {
        super(what + "\nHINT: " + fix, cause);
        this.what = what;
        this.fix = fix;
    }

    /** Puts any exception into words. */
    public static Failure of(Throwable error) {
        Throwable cause = error.getCause();
        if (error instanceof Failure failure) {
            return failure;
        }
        if (cause != null && (cause instanceof Failure || isWrapper(error))) {
            return of(cause);
        }
        String text =
                Objects.requireNonNullElse(error.getMessage(), error.getClass().getSimpleName());
        if (error instanceof AccessDeniedException) {
            return new Failure(
                    "permission denied: " + text, "give the owner of the data directory access to it", error);
        }
        if (error instanceof NoSuchFileException) {
            return new Failure(text + " does not exist", "check the path, and that its disk is mounted", error);
        }
        if (error instanceof FileAlreadyExistsException) {
            return new Failure(text + " already exists", "move it away, or choose another path", error);
        }
        if (text.contains("No space left")) {
            return new Failure(text, "make room on that disk", error);
        }
        if (error instanceof IOException) {
            return new Failure(text, "check the disk and the permissions, then try again", error);
        }
        if (error instanceof SQLException) {
            return new Failure("PostgreSQL: " + text, "see the server's log", error);
        }
        if (error instanceof InterruptedException) {
            return new Failure("interrupted", "try again", error);
        }
        return new Failure("internal error: " + error, "this is a bug in Walferry; please report it", error);
    }

    private static boolean isWrapper(Throwable error) {
        return error instanceof UncheckedIOException
                || error instanceof ExecutionException
                || error instanceof CompletionException;
    }

    public String what() {
        return what;
    }

    public String fix() {
        return fix;
    }
}
