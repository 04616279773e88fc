package org.walferry.standby.server;

import java.util.Optional;
import org.walferry.core.Problem;
import org.walferry.core.postgres.PgServer;
import org.walferry.standby.server.StopCause.Quote;

/** Words {@code postgres_down} for a standby, with the cause that its log gives. */
final class Outage {
    private static final String CODE = "postgres_down";

    private final PgServer server;
    private final StopCause cause;
    private volatile Optional<Quote> beforeLastStart = Optional.empty();

    Outage(PgServer server) {
        this.server = server;
        cause = new StopCause(server);
    }

    void noteLog() {
        cause.noteLog();
    }

    /** Before a start, which buries it. */
    void noteCause() {
        beforeLastStart = cause.find();
    }

    Problem lasting() {
        return cause.find()
                .map(quote -> Problem.warning(
                        CODE,
                        "this standby's PostgreSQL stopped by itself, with `" + quote.words()
                                + "`; WAL is still received",
                        "correct that on this standby (a setting, in its configuration files; the log is " + quote.log()
                                + "), then start it or restart the agent"))
                .orElseGet(() -> Problem.warning(
                        CODE,
                        "this standby's PostgreSQL is not running; WAL is still received",
                        "start it, or restart the agent; a trigger starts it too"));
    }

    /** For a promotion, which starts the server again and again. */
    Problem repeated() {
        Optional<Quote> quote = beforeLastStart;
        return Problem.critical(
                CODE,
                "PostgreSQL stops again after every start"
                        + quote.map(it -> ", with `" + it.words() + "`").orElse(""),
                "its log, " + quote.map(Quote::log).orElse(server.logFile()) + ", says why");
    }
}
