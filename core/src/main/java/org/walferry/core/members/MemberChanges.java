package org.walferry.core.members;

import java.util.List;

/**
 * What primaries have changed in a member list, kept so that two lists can be merged.
 *
 * @param base the version of the plain list to which these apply: the founder's, or the last from an earlier release
 * @param removed tombstones: these certificates never come back
 */
public record MemberChanges(Version base, List<Admission> admitted, List<Member> removed) {
    public MemberChanges {
        admitted = List.copyOf(admitted);
        removed = List.copyOf(removed);
    }

    /** A change by a later primary outranks any number by an earlier one. */
    public record Version(int timeline, long revision) implements Comparable<Version> {
        @Override
        public int compareTo(Version other) {
            return timeline != other.timeline
                    ? Integer.compareUnsigned(timeline, other.timeline)
                    : Long.compare(revision, other.revision);
        }
    }

    /** An invite, or a new address. */
    public record Admission(Member member, Version version) {}
}
