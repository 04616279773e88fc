package org.walferry.core.wal;

/** What is fixed when a cluster is created, and shared by all its copies. */
public record ClusterFacts(long systemIdentifier, int major, SegmentSize segmentSize) {
    /** The system identifier as PostgreSQL prints it. */
    public String identifierText() {
        return Long.toUnsignedString(systemIdentifier);
    }
}
