package org.walferry.core.members;

import org.walferry.core.settings.HostPort;
import org.walferry.core.wal.ClusterFacts;
import org.walferry.core.wal.SegmentSize;

/** Rosters for tests. */
public final class Clusters {
    public static final ClusterFacts FACTS = new ClusterFacts(-7L, 17, new SegmentSize(16 << 20));

    private Clusters() {}

    public static Member member(String name, Identity identity) {
        return new Member(name, new HostPort(name, 7432), identity.encodedCertificate());
    }

    public static Member member(String name) {
        return member(name, Identity.generate(name));
    }

    public static Roster ledBy(Member primary) {
        return Roster.founding(FACTS, 1, primary);
    }
}
