package org.walferry.cluster.protocol;

import java.util.Comparator;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.lease.LeaseMemory;
import org.walferry.core.members.Roster;
import org.walferry.core.members.Term;

/**
 * All that the protocol knows on one member. Only {@code stored} outlives its process.
 *
 * @param certificate the member's own, by which it finds itself in a roster
 * @param takingOver it runs a switchover; a killed agent gives that up by coming back
 * @param lapse why its last order to promote has lapsed, until it hears from a primary
 */
public record MemberState(
        String name,
        String certificate,
        Policy policy,
        Stored stored,
        Contacts contacts,
        PromotionProgress promotion,
        ReplacementProgress replacement,
        boolean takingOver,
        @Nullable String lapse,
        LeaseState lease) {
    /** A process that has just read its home. Its first event is {@link Event.Started}. */
    public static MemberState of(String name, String certificate, Policy policy, Stored stored) {
        return of(name, certificate, policy, stored, LeaseMemory.NONE);
    }

    public static MemberState of(String name, String certificate, Policy policy, Stored stored, LeaseMemory lease) {
        return new MemberState(
                name,
                certificate,
                policy,
                stored,
                Contacts.NONE,
                PromotionProgress.NONE,
                ReplacementProgress.NONE,
                false,
                null,
                LeaseState.of(lease));
    }

    /** With what another process has stored. */
    public MemberState with(Stored newer) {
        return new MemberState(
                name, certificate, policy, newer, contacts, promotion, replacement, takingOver, lapse, lease);
    }

    public Roster roster() {
        return stored.roster();
    }

    public RoleState role() {
        return stored.role();
    }

    public boolean isMember() {
        return roster().lists(certificate);
    }

    /** Whether it may ship WAL, confirm commits and change the member list. */
    public boolean isPrimary() {
        return (role() instanceof RoleState.Primary || role() instanceof RoleState.HandingOver)
                && isMember()
                && !roster().term().isAfter(((RoleState.InOffice) role()).term());
    }

    /** Whether it is a primary whose lease has run out, with nobody known to have taken over. */
    public boolean isFenced() {
        LeaseState.Stage stage = lease.holding().stage();
        return isPrimary() && (stage == LeaseState.Stage.FENCED || stage == LeaseState.Stage.RESUMING);
    }

    /** Whether it is a primary from which a standby could take over by itself. */
    public boolean hasRivals() {
        return isPrimary()
                && lease.tenureIn(roster().term())
                        .filter(it -> !it.rivals().isEmpty())
                        .isPresent();
    }

    public boolean isInGrace() {
        return role() instanceof RoleState.Primary primary
                ? primary.inGrace()
                : role() instanceof RoleState.HandingOver handover && handover.inGrace();
    }

    /** Whether its server was stopped for a switchover. */
    public boolean isDownOnPurpose() {
        return role() instanceof RoleState.HandingOver
                || (role() instanceof RoleState.Primary primary && primary.resuming());
    }

    /** The promotion that is under way, up to the change of agent. */
    public Optional<Decision> decision() {
        if (role() instanceof RoleState.Promoting promoting) {
            return Optional.of(promoting.decision());
        }
        return role() instanceof RoleState.Finalizing finalizing
                ? Optional.of(finalizing.decision())
                : Optional.empty();
    }

    /** Whether an order to promote or restore is void, though it has not been undone yet. */
    public boolean hasLapsed() {
        if (role() instanceof RoleState.Promoting promoting) {
            return promoting.yielded() || isOutdated(promoting.decision().against());
        }
        return role() instanceof RoleState.Restoring restoring
                && (restoring.overtaken() || isOutdated(restoring.against()));
    }

    /** The stamp of the promotion of which it tells those whom it calls. */
    public OptionalLong announcement() {
        return role() instanceof RoleState.Promoting promoting && !hasLapsed()
                ? OptionalLong.of(promoting.decision().stamp())
                : OptionalLong.empty();
    }

    /** Another member whose promotion is under way: of several, the one to which the others yield. */
    public Optional<String> promotingMember() {
        Map<String, Long> promoting = stored.fence().promoting();
        return promoting.isEmpty()
                ? Optional.empty()
                : promoting.keySet().stream()
                        .max(Comparator.<String, Long>comparing(promoting::get).thenComparing(name -> name));
    }

    /** Which agent this state needs. */
    public Hosting hosting() {
        if (role() instanceof RoleState.Rejoining || role() instanceof RoleState.Restoring) {
            return Hosting.NO_AGENT;
        }
        boolean replays = role() instanceof RoleState.Standby
                || decision().filter(it -> it.mode() != Decision.Mode.FAILBACK).isPresent();
        return replays ? Hosting.STANDBY_AGENT : Hosting.PRIMARY_AGENT;
    }

    public enum Hosting {
        PRIMARY_AGENT,
        STANDBY_AGENT,
        NO_AGENT
    }

    private boolean isOutdated(Term against) {
        return !isMember() || roster().term().isAfter(against);
    }
}
