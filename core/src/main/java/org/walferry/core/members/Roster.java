package org.walferry.core.members;

import java.security.cert.CertificateEncodingException;
import java.security.cert.X509Certificate;
import java.util.Base64;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import java.util.stream.Stream;
import org.walferry.core.Failure;
import org.walferry.core.wal.ClusterFacts;

/**
 * The members of a cluster, and which of them is primary. Only the primary changes it.
 *
 * @param timeline the one that the primary's promotion made
 * @param revision rises with every change
 */
public record Roster(
        String clusterId, ClusterFacts facts, String primary, int timeline, long revision, List<Member> members) {
    public static final int MAX_MEMBERS = 64;

    public Roster {
        members = List.copyOf(members);
    }

    /** The roster of a new cluster. */
    public static Roster founding(ClusterFacts facts, int timeline, Member primary) {
        return new Roster(UUID.randomUUID().toString(), facts, primary.name(), timeline, 1, List.of(primary));
    }

    public Optional<Member> member(String name) {
        return members.stream().filter(member -> member.name().equals(name)).findFirst();
    }

    public Optional<Member> memberWith(X509Certificate certificate) {
        try {
            String encoded = Base64.getEncoder().encodeToString(certificate.getEncoded());
            return members.stream()
                    .filter(member -> member.certificate().equals(encoded))
                    .findFirst();
        } catch (CertificateEncodingException e) {
            return Optional.empty();
        }
    }

    public List<Member> others(String name) {
        return members.stream().filter(member -> !member.name().equals(name)).toList();
    }

    /** A later promotion outranks any number of changes made by the primary that it replaced. */
    public boolean isNewerThan(Roster other) {
        int byTimeline = Integer.compareUnsigned(timeline, other.timeline);
        return byTimeline != 0 ? byTimeline > 0 : revision > other.revision;
    }

    public Roster promoted(String name, int newTimeline) {
        return new Roster(clusterId, facts, name, newTimeline, revision + 1, members);
    }

    /** Adds the member, or replaces the one of that name. */
    public Roster with(Member member) {
        return members.contains(member)
                ? this
                : revised(Stream.concat(others(member.name()).stream(), Stream.of(member))
                        .toList());
    }

    public Roster without(String name) {
        return member(name).isEmpty() ? this : revised(others(name));
    }

    /** Checks a roster that came from a file or from another node. */
    public void validate() {
        if (members.size() > MAX_MEMBERS) {
            throw new Failure(
                    "a cluster can have at most " + MAX_MEMBERS + " members",
                    "forget one that is no longer used with `walferry remove NAME`");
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
        if (!names.contains(primary)) {
            throw unsound("its primary is not a member");
        }
    }

    private Roster revised(List<Member> newMembers) {
        return new Roster(clusterId, facts, primary, timeline, revision + 1, newMembers);
    }

    private static Failure unsound(String why) {
        return new Failure("the member list is unsound: " + why, "copy roster.json from another member's home");
    }
}
