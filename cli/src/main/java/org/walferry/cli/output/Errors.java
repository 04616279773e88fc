package org.walferry.cli.output;

import java.io.PrintWriter;
import org.walferry.core.Failure;

/** Prints why a command failed, as cause and fix. */
public final class Errors {
    private Errors() {}

    public static void print(PrintWriter err, Throwable problem) {
        Failure failure = Failure.of(problem);
        err.println("walferry: " + failure.what());
        err.println("fix: " + failure.fix());
        if (Boolean.getBoolean("walferry.debug")) {
            problem.printStackTrace(err);
        }
        err.flush();
    }
}
