package org.walferry.core.postgres;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Path;

/** The end of a server's log, for what PostgreSQL tells in no other way. */
public final class LogEnd {
    private static final int MOST_BYTES = 64 * 1024;

    private LogEnd() {}

    /** Nothing before the offset is read. */
    public static String of(Path file, long offset) throws IOException {
        try (RandomAccessFile log = new RandomAccessFile(file.toFile(), "r")) {
            long length = log.length();
            byte[] end = new byte[(int) Math.max(0, Math.min(length - offset, MOST_BYTES))];
            log.seek(length - end.length);
            log.readFully(end);
            return new String(end, UTF_8);
        }
    }
}
