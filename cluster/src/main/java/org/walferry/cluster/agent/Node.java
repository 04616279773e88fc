package org.walferry.cluster.agent;

import org.walferry.core.Clock;
import org.walferry.core.Problems;
import org.walferry.core.archive.Archive;
import org.walferry.core.disk.Space;
import org.walferry.core.home.Home;
import org.walferry.core.link.MemberServer;
import org.walferry.core.link.Membership;
import org.walferry.core.link.Peers;
import org.walferry.core.settings.Settings;
import org.walferry.core.status.TrafficMeter;
import org.walferry.core.wal.SegmentSize;

/**
 * What an agent works with.
 *
 * @param roleChanged to be run once the agent has written another role into the home
 */
public record Node(
        Home home,
        Archive archive,
        Membership membership,
        MemberServer port,
        Peers peers,
        Problems problems,
        TrafficMeter traffic,
        Clock clock,
        Runnable roleChanged) {

    public Settings settings() {
        return home.settings();
    }

    public SegmentSize segmentSize() {
        return archive.facts().segmentSize();
    }

    public String name() {
        return membership.self();
    }

    public void requireRoom() {
        Space.require(archive.dir(), settings().minFreeSpace());
    }
}
