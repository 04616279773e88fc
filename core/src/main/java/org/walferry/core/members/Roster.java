package org.walferry.core.members;

import java.security.cert.X509Certificate;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.members.MemberChanges.Admission;
import org.walferry.core.members.MemberChanges.Version;
import org.walferry.core.wal.ClusterFacts;

/**
 * The members of a cluster, and which of them is primary: the content of {@code roster.json}. Only a primary changes who
 * the members are, and anyone may pass that on.
 *
 * @param primary it may have been removed since
 * @param timeline the one that the primary's promotion made
 * @param revision rises with every change
 * @param decidedAt see {@link Term}
 * @param changes null in a list that an earlier release wrote or passed on
 */
public record Roster(
        String clusterId,
        ClusterFacts facts,
        String primary,
        int timeline,
        long revision,
        List<Member> members,
        long decidedAt,
        @Nullable MemberChanges changes) {
    public static final int MAX_MEMBERS = 64;

    public Roster {
        members = List.copyOf(members);
    }

    /** The roster of a new cluster. */
    public static Roster founding(ClusterFacts facts, int timeline, Member primary) {
        return alone(UUID.randomUUID().toString(), facts, new Term(timeline, primary.name(), 0), primary);
    }

    public static Roster alone(String clusterId, ClusterFacts facts, Term term, Member member) {
        MemberChanges none = new MemberChanges(new Version(term.timeline(), 1), List.of(), List.of());
        return new Roster(
                clusterId, facts, term.primary(), term.timeline(), 1, List.of(member), term.decidedAt(), none);
    }

    public Term term() {
        return new Term(timeline, primary, decidedAt);
    }

    /** A plain list is its own base. */
    public MemberChanges log() {
        return changes != null ? changes : new MemberChanges(new Version(timeline, revision), List.of(), List.of());
    }

    public Member requirePrimary() {
        return member(primary)
                .orElseThrow(
                        () -> new Failure("the last primary, " + primary + ", was removed", "see `walferry status`"));
    }

    public boolean lists(String certificate) {
        return find(members, Member::certificate, certificate).isPresent();
    }

    public Optional<Member> removedWith(String certificate) {
        return find(log().removed(), Member::certificate, certificate);
    }

    public Optional<Member> member(String name) {
        return find(members, Member::name, name);
    }

    public Optional<Member> memberWith(X509Certificate certificate) {
        return find(members, Member::certificate, Identity.encode(certificate));
    }

    public List<Member> others(String name) {
        return members.stream().filter(member -> !member.name().equals(name)).toList();
    }

    public Roster promoted(Term next) {
        return new Roster(
                clusterId, facts, next.primary(), next.timeline(), revision + 1, members, next.decidedAt(), log());
    }

    /** Adds the member, or gives the one of that name and certificate its new address. */
    public Roster with(Member member) {
        if (members.contains(member)) {
            return this;
        }
        Admission admission = new Admission(member, new Version(timeline, revision + 1));
        return revised(
                Stream.concat(others(member.name()).stream(), Stream.of(member)).toList(),
                Stream.concat(admissionsBut(member.name()), Stream.of(admission))
                        .toList(),
                log().removed());
    }

    public Roster without(String name) {
        return member(name)
                .map(gone -> revised(
                        others(name),
                        admissionsBut(name).toList(),
                        Stream.concat(log().removed().stream(), Stream.of(gone)).toList()))
                .orElse(this);
    }

    /** Checks a roster that came from a file or from another node. */
    public void validate() {
        // Two primaries may each have invited some.
        if (members.size() > 2 * MAX_MEMBERS) {
            throw unsound("it is too long");
        }
        if (clusterId == null || clusterId.isEmpty() || facts == null || timeline == 0 || revision < 1) {
            throw unsound("it is incomplete");
        }
        Set<String> names = new HashSet<>();
        Set<X509Certificate> certificates = new HashSet<>();
        for (Member member : members) {
            if (member.name() == null || member.address() == null || member.certificate() == null) {
                throw unsound("a member is incomplete");
            }
            if (!names.add(Member.requireName(member.name())) || !certificates.add(member.x509())) {
                throw unsound(member.name() + " shares its name or certificate with another member");
            }
        }
        if (primary == null || (changes == null && !names.contains(primary))) {
            throw unsound("its primary is not a member");
        }
    }

    /** A loop, since each step of the role protocol looks several members up. */
    private static Optional<Member> find(List<Member> among, Function<Member, String> key, String wanted) {
        for (Member member : among) {
            if (key.apply(member).equals(wanted)) {
                return Optional.of(member);
            }
        }
        return Optional.empty();
    }

    private Stream<Admission> admissionsBut(String name) {
        return log().admitted().stream()
                .filter(admission -> !admission.member().name().equals(name));
    }

    private Roster revised(List<Member> listed, List<Admission> admitted, List<Member> removed) {
        MemberChanges log = new MemberChanges(log().base(), admitted, removed);
        return new Roster(clusterId, facts, primary, timeline, revision + 1, listed, decidedAt, log);
    }

    private static Failure unsound(String why) {
        return new Failure("the member list is unsound: " + why, "copy roster.json from another member's home");
    }
}
