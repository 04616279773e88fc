package org.walferry.cluster.lease;

/**
 * The one value that a cluster keeps in etcd. Every change replaces a value that its writer has read.
 *
 * @param serial rises with every change, so a renewal shows, and so does an etcd that was restored
 * @param stamp that of the holder's promotion; zero if it has none
 */
public record LeaseRecord(long serial, MemberId holder, Phase phase, long stamp, Slate slate, Pause pause) {
    public enum Phase {
        /** By the primary of the slate's term. */
        HELD,
        /** By a standby whose server will not open. Another may take it once it runs out. */
        CLAIMED,
        /** By a standby whose server may have opened. It does not run out. */
        OPENING
    }
}
