package org.walferry.cluster.lease;

import java.util.List;
import java.util.stream.Collectors;
import org.walferry.core.members.Member;

/** A member's name and which invite it came by, since one that was removed may still run under a name that is in use. */
public record MemberId(String name, int invite) implements Comparable<MemberId> {
    public static MemberId of(Member member) {
        return of(member.name(), member.certificate());
    }

    public static MemberId of(String name, String certificate) {
        return new MemberId(name, certificate.hashCode());
    }

    @Override
    public int compareTo(MemberId other) {
        return name.equals(other.name) ? Integer.compare(invite, other.invite) : name.compareTo(other.name);
    }

    public static String names(List<MemberId> members) {
        return members.stream().map(MemberId::name).collect(Collectors.joining(", "));
    }
}
