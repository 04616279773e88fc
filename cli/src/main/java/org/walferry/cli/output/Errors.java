package org.walferry.cli.output;

import java.io.PrintWriter;
import org.slf4j.event.Level;
import org.walferry.core.Failure;

/** Prints why a command failed, as cause and fix. */
public final class Errors {
    private Errors() {}

    public static void warn(String text) {
        System.err.println(
                Journal.IS_STANDARD_ERROR
                        ? Journal.line(Level.WARN, text)
                        : "walferry: warning: " + Terminal.oneLine(text));
    }

    public static void print(PrintWriter err, Throwable problem) {
        Failure failure = Failure.of(problem);
        if (Journal.IS_STANDARD_ERROR) {
            err.println(Journal.line(Level.ERROR, failure.what() + "; fix: " + failure.fix()));
        } else {
            err.println("walferry: " + failure.what());
            err.println("fix: " + failure.fix());
        }
        if (Boolean.getBoolean("walferry.debug")) {
            problem.printStackTrace(err);
        }
        err.flush();
    }
}
