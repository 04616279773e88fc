package org.walferry.primary.server;

import java.io.IOException;
import java.lang.reflect.Field;
import java.nio.ByteBuffer;
import java.sql.Connection;
import java.sql.SQLException;
import org.postgresql.core.BaseConnection;
import org.postgresql.core.PGStream;
import org.postgresql.core.QueryExecutorBase;
import org.walferry.core.wal.Lsn;

/**
 * Sends standby status updates while another thread waits to read. The driver's own calls share one lock, so this writes
 * to the stream beneath them, whose two directions are independent.
 */
final class StatusWriter {
    private static final int UPDATE_BYTES = 34;

    /** A frozen walsender's socket takes some hundred updates, and the next would block a link's thread. */
    private static final int MOST_UNANSWERED = 64;

    private final PGStream stream;
    private int unanswered;

    /** The session must be streaming already. */
    StatusWriter(Connection session) throws SQLException {
        try {
            Field field = QueryExecutorBase.class.getDeclaredField("pgStream");
            field.setAccessible(true);
            stream = (PGStream) field.get(session.unwrap(BaseConnection.class).getQueryExecutor());
        } catch (ReflectiveOperationException e) {
            throw new IllegalStateException("the packaged driver has this field", e);
        }
    }

    void noteMessage() {
        unanswered = 0;
    }

    /** False if it is held back until the walsender has shown that it reads. */
    boolean send(Lsn written, Lsn flushed, Lsn applied) throws IOException {
        if (unanswered == MOST_UNANSWERED) {
            return false;
        }
        boolean wantsReply = ++unanswered == MOST_UNANSWERED / 2;
        stream.send(ByteBuffer.allocate(1 + Integer.BYTES + UPDATE_BYTES)
                .put((byte) 'd')
                .putInt(Integer.BYTES + UPDATE_BYTES)
                .put((byte) 'r')
                .putLong(written.value())
                .putLong(flushed.value())
                .putLong(applied.value())
                .putLong(0)
                .put((byte) (wantsReply ? 1 : 0))
                .array());
        stream.flush();
        return true;
    }
}
