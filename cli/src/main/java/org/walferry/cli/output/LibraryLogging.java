package org.walferry.cli.output;

import java.util.logging.Handler;
import java.util.logging.Level;
import java.util.logging.LogRecord;
import java.util.logging.Logger;
import java.util.logging.SimpleFormatter;
import org.slf4j.LoggerFactory;

/** gRPC and pgjdbc use {@code java.util.logging}, which instantiates this class by name. Only their errors get through. */
public final class LibraryLogging extends Handler {
    public LibraryLogging() {
        Logger root = Logger.getLogger("");
        root.setLevel(Boolean.getBoolean("walferry.debug") ? Level.INFO : Level.SEVERE);
        root.addHandler(this);
    }

    @Override
    public void publish(LogRecord event) {
        LoggerFactory.getLogger(String.valueOf(event.getLoggerName()))
                .atLevel(
                        event.getLevel().equals(Level.SEVERE)
                                ? org.slf4j.event.Level.ERROR
                                : org.slf4j.event.Level.INFO)
                .setCause(event.getThrown())
                .log(new SimpleFormatter().formatMessage(event));
    }

    @Override
    public void flush() {}

    @Override
    public void close() {}
}
