package org.walferry.primary.ship;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.Semaphore;
import org.walferry.core.compression.Digest;
import org.walferry.core.compression.FrameSink;

/**
 * Holds a file's frames back until it has a turn on the link. Streams that all send at once also end at once, and leave
 * a slow link idle while they compress their next files.
 */
final class TurnTaking implements FrameSink {
    private final FrameSink link;
    private final Semaphore turns;
    private boolean hasTurn;

    TurnTaking(FrameSink link, Semaphore turns) {
        this.link = link;
        this.turns = turns;
    }

    @Override
    public void write(ByteBuffer frame) throws IOException {
        try {
            if (!hasTurn) {
                turns.acquire();
                hasTurn = true;
            }
        } catch (InterruptedException e) {
            throw Outgoing.interrupted();
        }
        link.write(frame);
    }

    /** Waiting for the standby's answer takes no turn. */
    @Override
    public void finish(Digest digest) throws IOException {
        giveWay();
        link.finish(digest);
    }

    @Override
    public void close() throws IOException {
        giveWay();
        link.close();
    }

    private void giveWay() {
        if (hasTurn) {
            hasTurn = false;
            turns.release();
        }
    }
}
