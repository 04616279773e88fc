package org.walferry.recovery.layout;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.io.RandomAccessFile;
import org.walferry.core.postgres.PgServer;

/** The end of a copy's log, for what PostgreSQL tells in no other way. */
public final class LogEnd {
    private static final int MOST_BYTES = 64 * 1024;

    private LogEnd() {}

    /** Nothing before the offset is read. */
    public static String of(PgServer copy, long offset) throws IOException {
        try (RandomAccessFile log = new RandomAccessFile(copy.logFile().toFile(), "r")) {
            long length = log.length();
            byte[] end = new byte[(int) Math.max(0, Math.min(length - offset, MOST_BYTES))];
            log.seek(length - end.length);
            log.readFully(end);
            return new String(end, ISO_8859_1);
        }
    }
}
