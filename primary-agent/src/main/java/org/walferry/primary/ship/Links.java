package org.walferry.primary.ship;

import java.io.Closeable;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Future;
import java.util.function.LongSupplier;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.core.Problem;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.members.Member;
import org.walferry.core.wal.Lsn;
import org.walferry.proto.v1.Heartbeat;

/** One link for each of the other members, following the roster. */
public final class Links implements Closeable {
    private final PrimaryContext primary;
    private final LongSupplier openSegment;
    private final Map<Member, Link> links = new ConcurrentHashMap<>();
    private volatile boolean handingOver;

    /** {@code openSegment} is zero while the server is down or does not archive, when no seed may start. */
    public Links(PrimaryContext primary, LongSupplier openSegment) {
        this.primary = primary;
        this.openSegment = openSegment;
    }

    public static Problem givenUp(String member, String why) {
        return Problem.critical(
                "standby_given_up",
                member + " was given up, and gets no more WAL: " + why,
                "run `walferry rejoin --reseed` on " + member + ", or `walferry remove " + member + "` on the primary");
    }

    public synchronized void matchRoster() {
        List<Member> others = primary.node().roles().others();
        for (Member member : List.copyOf(links.keySet())) {
            if (!others.contains(member)) {
                Objects.requireNonNull(links.remove(member)).close();
            }
        }
        primary.ledger().match(others, primary.ready().completeBefore());
        others.forEach(member -> links.computeIfAbsent(member, added -> new Link(primary, added, this::heartbeat)));
    }

    /** While this is set the standbys are told that the server is down on purpose. */
    public void setHandingOver(boolean underWay) {
        handingOver = underWay;
    }

    /** The part that is the same for every standby. */
    private Heartbeat.Builder heartbeat() {
        return Heartbeat.newBuilder().setOpenSegment(openSegment.getAsLong()).setHandingOver(handingOver);
    }

    /** In the roster's order. */
    public List<Standby> standbys() {
        return primary.node().roles().others().stream()
                .map(links::get)
                .filter(Objects::nonNull)
                .map(Link::standby)
                .toList();
    }

    public Optional<Standby> standby(String name) {
        return standbys().stream()
                .filter(standby -> standby.name().equals(name))
                .findFirst();
    }

    public void noteCallFrom(Member member) {
        Optional.ofNullable(links.get(member)).ifPresent(Link::noteSignOfLife);
    }

    /** The position that this many standbys have on disk. One that is still seeding could not be promoted, so does not count; nor does one that an automatic failover would not ask. */
    public Optional<Lsn> durableOn(int copies) {
        MemberState state = primary.node().roles().state();
        List<Lsn> held = new ArrayList<>();
        links.forEach((member, link) -> {
            if (link.standby().report().getSeeded()
                    && state.roster().lists(member.certificate())
                    && state.lease().counts(member, state.roster().term())) {
                link.standby().durable().ifPresent(held::add);
            }
        });
        held.sort(Comparator.reverseOrder());
        return held.size() < copies ? Optional.empty() : Optional.of(held.get(copies - 1));
    }

    /** How much of the WAL up to {@code durable} every live, undelayed standby has replayed. With none, all of it. */
    public Lsn appliedOf(Lsn durable) {
        Lsn applied = durable;
        for (Link link : links.values()) {
            applied = Lsn.min(applied, link.standby().awaitedReplay().orElse(durable));
        }
        return applied;
    }

    /** Starts a base backup for every standby; by member name. */
    public Map<String, Future<BackupInfo>> backUpAll() {
        Map<String, Future<BackupInfo>> backups = new TreeMap<>();
        links.forEach((member, link) -> backups.put(member.name(), link.backUp()));
        return backups;
    }

    @Override
    public synchronized void close() {
        links.values().forEach(Link::close);
        links.clear();
    }
}
