package org.walferry.cli.output;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.LoggerContext;
import ch.qos.logback.classic.spi.Configurator;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.classic.spi.IThrowableProxy;
import ch.qos.logback.classic.spi.ThrowableProxyUtil;
import ch.qos.logback.core.AppenderBase;
import ch.qos.logback.core.spi.ContextAwareBase;
import java.time.ZoneId;
import java.time.format.DateTimeFormatter;

/**
 * Sends the log to standard error, one line for each event. Logback finds this class as a service, which spares it
 * the XML parser. With {@code -Dwalferry.debug=true} the log gains debug events and stack traces.
 */
public final class Logging extends ContextAwareBase implements Configurator {
    private static final boolean DEBUG = Boolean.getBoolean("walferry.debug");
    private static final DateTimeFormatter TIME =
            DateTimeFormatter.ofPattern("uuuu-MM-dd HH:mm:ss.SSSXXX").withZone(ZoneId.systemDefault());

    @Override
    public ExecutionStatus configure(LoggerContext context) {
        AppenderBase<ILoggingEvent> appender = new AppenderBase<>() {
            @Override
            protected void append(ILoggingEvent event) {
                System.err.println(line(event));
            }
        };
        appender.setContext(context);
        appender.start();
        Logger root = context.getLogger(Logger.ROOT_LOGGER_NAME);
        root.addAppender(appender);
        root.setLevel(
                DEBUG ? Level.INFO : Level.ERROR); // What libraries warn of, the agents report in their own words.
        context.getLogger("org.walferry").setLevel(DEBUG ? Level.DEBUG : Level.INFO);
        return ExecutionStatus.DO_NOT_INVOKE_NEXT_IF_ANY;
    }

    private static String line(ILoggingEvent event) {
        String message = String.valueOf(event.getFormattedMessage());
        IThrowableProxy cause = event.getThrowableProxy();
        if (cause != null) {
            message += " (" + cause.getClassName() + ": " + cause.getMessage() + ")";
        }
        String line = Journal.IS_STANDARD_ERROR
                ? Journal.line(org.slf4j.event.Level.valueOf(event.getLevel().toString()), message)
                : "%s %-5s %s".formatted(TIME.format(event.getInstant()), event.getLevel(), Terminal.oneLine(message));
        return DEBUG && cause != null ? line + "\n" + ThrowableProxyUtil.asString(cause) : line;
    }
}
