package org.walferry.cluster.agent;

import org.walferry.cluster.store.Roles;
import org.walferry.core.Clock;
import org.walferry.core.Problems;
import org.walferry.core.archive.Archive;
import org.walferry.core.home.Home;
import org.walferry.core.link.MemberServer;
import org.walferry.core.link.Peers;
import org.walferry.core.settings.Settings;
import org.walferry.core.status.TrafficMeter;
import org.walferry.core.wal.SegmentSize;

/** What an agent works with. */
public record Node(
        Home home,
        Archive archive,
        Roles roles,
        MemberServer port,
        Peers peers,
        Problems problems,
        TrafficMeter traffic,
        Clock clock) {
    public Settings settings() {
        return home.settings();
    }

    public SegmentSize segmentSize() {
        return archive.facts().segmentSize();
    }

    public String name() {
        return roles.self();
    }

    public void requireRoom() {
        archive.requireRoom(settings().minFreeSpace());
    }
}
