package org.walferry.recovery.replay;

import org.walferry.core.wal.WalName.Segment;

/**
 * The stream to which a server turns when {@code restore_command} says "absent". It only saves time: whenever it ends,
 * the server asks the hook again. No method waits for the server.
 */
public interface LiveStream {
    /** For {@code replay = "segments"}, and for copies. */
    LiveStream NONE = new LiveStream() {};

    /** The server asks the hook for a segment of the received history, so it is not streaming. */
    default void noteRequest(Segment segment, boolean inRedo) {}

    /** Lets the server's WAL receiver in once. False if it has to wait for the hook. */
    default boolean invite() {
        return false;
    }

    /** Ends the stream, and takes back an invitation. */
    default void end(String why) {}

    /** Whether a stream is open, and all that it brought is replayed. */
    default boolean isCaughtUp() {
        return false;
    }
}
