package org.walferry.cluster.simulation;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.protocol.Decision;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.protocol.RoleState;
import org.walferry.cluster.protocol.Shortfall;
import org.walferry.cluster.simulation.Violation.Property;
import org.walferry.core.members.Roster;
import org.walferry.core.members.Term;

/**
 * Follows each confirmed commit. One counts as confirmed as soon as a standby has acknowledged it, even if the client
 * never hears so, and at once in a primary's grace.
 */
final class CommitAudit {
    /**
     * A server's state as it left recovery.
     *
     * @param reached the hosts from which a smart promotion had to get everything, as bits
     */
    record Opening(Wal replayed, @Nullable Wal followed, int reached, long beganAt) {}

    /** @param named the members with a {@link Shortfall}, as bits */
    private record Report(Host by, Decision decision, Opening opening, Wal received, int named, int listed) {}

    private static final class Commit {
        final Wal record;
        final long writtenAt;

        /** The primary that confirmed it, and its term. */
        @Nullable
        Host primary;

        @Nullable
        Term term;

        /** The standbys that have acknowledged it, and whose copy no fault has destroyed, as bits. */
        int holders;

        /** By host, the term in which it came to hold it. */
        final Term[] heldSince = new Term[World.MAX_HOSTS];

        /** The hosts that had been removed when a standby first acknowledged it, as bits. They are no part of its cluster. */
        int outsiders;

        /** Some member has reported that it set this WAL aside. */
        boolean setAside;

        /** Some promotion's report accounts for it. */
        boolean reported;

        Commit(Wal record, long writtenAt) {
            this.record = record;
            this.writtenAt = writtenAt;
        }
    }

    private final World world;
    private final List<Commit> commits = new ArrayList<>();
    private final List<Report> reports = new ArrayList<>();
    private final Wal[] lastAcknowledged = new Wal[World.MAX_HOSTS];

    CommitAudit(World world) {
        this.world = world;
    }

    void written(Host host, Wal record) {
        Commit commit = new Commit(record, world.time.now);
        if (host.disk.stored.role() instanceof RoleState.Primary primary && primary.inGrace()) {
            commit.primary = host;
            commit.term = primary.term();
        }
        commits.add(commit);
    }

    void acknowledged(Host standby, Host primary, Term term) {
        Wal wal = standby.disk.received;
        if (lastAcknowledged[standby.id] == wal) {
            return;
        }
        lastAcknowledged[standby.id] = wal;
        for (Commit commit : commits) {
            if ((commit.holders & standby.bit) == 0 && wal.contains(commit.record)) {
                if (commit.holders == 0) {
                    commit.outsiders = world.bits(standby.roster().log().removed());
                }
                commit.holders |= standby.bit;
                commit.heldSince[standby.id] = term;
                if (commit.primary == null) {
                    commit.primary = primary;
                    commit.term = term;
                    checkLate(commit, standby);
                }
            }
        }
    }

    /** A member that has answered a promotion must acknowledge nothing more from the old primary. */
    private void checkLate(Commit commit, Host standby) {
        for (Report report : reports) {
            if (report.by().rolledBackAt < report.opening().beganAt()
                    && standby.roster().lists(report.by().member.certificate())) {
                check(report, commit);
            }
        }
    }

    /** What {@code had} holds beyond {@code kept} is saved, and the operator is told. */
    void setAside(Host host, @Nullable Wal had, @Nullable Wal kept) {
        if (had != null && (kept == null || !kept.contains(had))) {
            host.note("sets aside its WAL up to", had);
            for (Commit commit : commits) {
                commit.setAside |= had.contains(commit.record) && (kept == null || !kept.contains(commit.record));
            }
        }
    }

    void rolledBack(Host host) {
        lastAcknowledged[host.id] = null;
        for (Commit commit : commits) {
            if (!host.disk.holds(commit.record)) {
                commit.holders &= ~host.bit;
            }
        }
    }

    /** The operator has had its chain begin anew. */
    void reseeded(Host host) {
        rolledBack(host);
    }

    void opens(Host host, boolean smart) {
        Disk disk = host.disk;
        Daemon daemon = host.daemon;
        int reached = 0;
        if (smart
                && host.server.canReplay()
                && daemon.state
                        .decision()
                        .filter(it -> it.mode() == Decision.Mode.SMART)
                        .isPresent()) {
            Monitor monitor = daemon.monitor;
            for (Host other : world.hosts) {
                boolean offers = !monitor.trustsItsList
                        && world.skippedAt < monitor.beganAt
                        && other.roster().lists(other.member.certificate())
                        && PeerCalls.letsIn(host.roster(), other);
                if (((monitor.knewAtFirst & other.bit) != 0 || offers) && monitor.hasReachedThroughout(other)) {
                    reached |= other.bit;
                }
            }
        }

        boolean promoting = daemon != null && daemon.state.role() instanceof RoleState.Promoting;
        disk.observed.opening =
                new Opening(disk.data, disk.followed, reached, promoting ? daemon.monitor.beganAt : world.time.now);
    }

    /** The decision is now final, and is what the report will say. */
    void promoted(Host host, Decision decision) {
        Opening opening = host.disk.observed.opening;
        if (opening == null) {
            return;
        }
        host.disk.observed.opening = null;
        if (decision.mode() == Decision.Mode.FAILBACK) {
            // The server may have opened for a smart promotion that then lapsed. A failback fetches nothing.
            opening = new Opening(opening.replayed(), opening.followed(), 0, opening.beganAt());
        }
        Wal received = host.disk.received == null ? opening.replayed() : host.disk.received;
        if (world.flaw != Flaw.UNREPLAYED_WAL_IS_DROPPED) {
            setAside(host, received, opening.replayed());
        }
        Roster roster = host.roster();
        int named = 0;
        for (Shortfall shortfall : decision.shortfalls()) {
            named |= roster.member(shortfall.member())
                    .map(it -> world.host(it).bit)
                    .orElse(0);
        }
        Report report = new Report(host, decision, opening, received, named, world.bits(roster.members()));
        reports.add(report);
        for (Commit commit : commits) {
            check(report, commit);
        }
    }

    /** For the commits that the promoted server could have had by replaying further. */
    private void check(Report report, Commit commit) {
        Opening opening = report.opening();
        Wal record = commit.record;
        if (commit.primary == null
                || commit.setAside
                || (commit.outsiders & report.by().bit) != 0
                || commit.term.isAfter(report.decision().against())
                || record == opening.replayed()
                || !record.contains(opening.replayed())
                || !(record.contains(report.received()) || report.received().contains(record))) {
            return;
        }
        Host primary = commit.primary;
        boolean early = commit.writtenAt < opening.beganAt();
        int holders = commit.holders & report.listed();
        for (Host other : world.hosts) {
            if (other.rolledBackAt >= opening.beganAt()) {
                // It has forgotten its promise to acknowledge nothing more.
                holders &= ~other.bit;
            } else if ((commit.holders & other.bit) != 0
                    && commit.heldSince[other.id].isAfter(report.decision().against())
                    && commit.writtenAt >= opening.beganAt()) {
                // It got this from a rival's term, after it was asked.
                holders &= ~other.bit;
            } else if ((opening.reached() & other.bit) != 0
                    && !isOffItsHistory(record, opening)
                    && other.daemon != null
                    && offers(other, commit, early)) {
                throw new Violation(
                        Property.REACHABLE_COMMIT_IS_KEPT,
                        report.by() + " opened without " + record + ", which " + other + " has");
            }
        }
        boolean primaryHasIt = early && (primary.bit & report.listed()) != 0 && primary.disk.holds(record);
        boolean switchoverFromSnapshot = report.decision().mode() == Decision.Mode.SWITCHOVER
                && world.hosts.stream()
                        .anyMatch(
                                it -> it.member.name().equals(report.decision().oldPrimary()) && it.rolledBackAt >= 0);
        if ((report.named() & (holders == 0 ? primary.bit : holders)) != 0) {
            commit.reported = true;
        } else if ((holders != 0 || primaryHasIt) && !commit.reported && !switchoverFromSnapshot) {
            throw new Violation(
                    Property.LOSS_IS_REPORTED,
                    report.by() + " opened without " + record + ", and reports only "
                            + report.decision().shortfalls());
        }
    }

    /** An earlier promotion has left such a record behind, so it can only be named. */
    private static boolean isOffItsHistory(Wal record, Opening opening) {
        Wal followed = opening.followed();
        return followed != null && record.timeline < followed.timeline && !followed.contains(record);
    }

    private static boolean offers(Host other, Commit commit, boolean early) {
        return other.daemon.state.isPrimary()
                ? early && other.disk.data.contains(commit.record)
                : (commit.holders & other.bit) != 0
                        && other.daemon.hosted == MemberState.Hosting.STANDBY_AGENT
                        && other.disk.received != null
                        && other.disk.received.contains(commit.record);
    }

    /** At the end, a commit on any branch is there, was reported, or went down with all who acknowledged it. */
    void checkAgainst(Wal survivor) {
        for (Commit commit : commits) {
            if (!commit.setAside && !commit.reported && !survivor.contains(commit.record)) {
                for (Host host : world.hosts) {
                    if ((commit.holders & host.bit) != 0 && !host.gone) {
                        throw new Violation(Property.LOSS_IS_REPORTED, commit.record + " has vanished from " + host);
                    }
                }
            }
        }
    }
}
