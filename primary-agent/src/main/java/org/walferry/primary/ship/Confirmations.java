package org.walferry.primary.ship;

import org.walferry.core.Signal;

/** Tells of each move of a standby's durable or applied position. */
public final class Confirmations {
    private final Signal changes = new Signal();
    private volatile Runnable listener = () -> {};

    public Signal changes() {
        return changes;
    }

    /** It runs on the link's own thread, since commits wait for it, and must not block. */
    public void setListener(Runnable newListener) {
        listener = newListener;
    }

    public void fire() {
        listener.run();
        changes.fire();
    }
}
