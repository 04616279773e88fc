package org.walferry.standby;

import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.contact.PrimaryContact;
import org.walferry.core.members.Member;
import org.walferry.core.status.Status;
import org.walferry.core.wal.Lsn;
import org.walferry.proto.v1.Description;
import org.walferry.standby.receive.Gate;

/** Keeps in touch with the other members, so that a promotion finds its connections open and knows who is away. */
final class PeerWatch {
    private final Node node;
    private final Gate gate;
    private final Map<String, Instant> lastHeard = new ConcurrentHashMap<>();
    private volatile Map<Member, Description> inReach = Map.of();

    PeerWatch(Node node, Gate gate) {
        this.node = node;
        this.gate = gate;
    }

    void ask() throws IOException, InterruptedException {
        long version = gate.version();
        inReach = node.peers().describeAll(gate.isPromoting(), member -> Duration.ofSeconds(4));
        for (var entry : inReach.entrySet()) {
            String name = entry.getKey().name();
            lastHeard.put(name, Instant.now());
            if (entry.getValue().getPromoting()) {
                gate.closeFor(name);
            } else if (gate.promotingMember().equals(Optional.of(name))) {
                gate.reopen(version);
            }
        }
    }

    /** Whether it answered the last call from here, which says nothing of calls the other way. */
    boolean answers(String name) {
        return inReach.keySet().stream().anyMatch(member -> member.name().equals(name));
    }

    List<Status.MemberStatus> members(PrimaryContact contact) {
        String primary = node.membership().roster().primary();
        return node.membership().others().stream()
                .map(member -> {
                    Description description = inReach.get(member);
                    boolean isPrimary = member.name().equals(primary);
                    boolean connected = isPrimary ? contact.isFresh() : description != null;
                    return new Status.MemberStatus(
                            member.name(),
                            member.address().toString(),
                            isPrimary ? "primary" : "standby",
                            connected ? "connected" : "unreachable",
                            connected,
                            isPrimary ? contact.written().orElse(null) : endOf(description),
                            null,
                            null,
                            null,
                            isPrimary ? contact.lastBeat().orElse(null) : lastHeard.get(member.name()),
                            null);
                })
                .toList();
    }

    private static @Nullable Lsn endOf(@Nullable Description description) {
        return description == null || description.getEndLsn() == 0 ? null : new Lsn(description.getEndLsn());
    }
}
