package org.walferry.cluster.protocol;

import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.BinaryOperator;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.walferry.core.members.Member;
import org.walferry.core.members.MemberChanges;
import org.walferry.core.members.MemberChanges.Admission;
import org.walferry.core.members.MemberChanges.Version;
import org.walferry.core.members.Roster;
import org.walferry.core.members.Term;

/** Merges two member lists. Whoever passes lists on, and in whatever order, all members end with the same one. */
public final class RosterMerge {
    private static final Comparator<Admission> PRECEDENCE = Comparator.comparing(Admission::version)
            .thenComparing(admission -> admission.member().certificate())
            .thenComparing(admission -> admission.member().address().toString());

    private RosterMerge() {}

    /** {@code from} is the member that showed {@code heard}. */
    public static Roster merge(Roster ours, Roster heard, String from) {
        if (ours.equals(heard)
                || !ours.clusterId().equals(heard.clusterId())
                || !ours.facts().equals(heard.facts())) {
            return ours;
        }
        Term term = laterOf(ours.term(), heard.term());
        // An earlier release records no changes. Its list counts as a whole, and only from its primary or with a new
        // one.
        boolean plain = heard.changes() == null;
        boolean fromPrimary = from.equals(heard.primary()) && heard.term().isSameAs(term);
        int byBase = heard.log().base().compareTo(ours.log().base());
        boolean takesBase = byBase > 0 && (!plain || fromPrimary || heard.timeline() > ours.timeline());
        Roster base = takesBase ? heard : ours;

        Map<String, Member> removed = new TreeMap<>();
        Stream.of(heard, ours)
                .flatMap(roster -> roster.log().removed().stream())
                .forEach(member -> removed.put(member.certificate(), member));
        Map<String, Admission> admitted = new TreeMap<>();
        Stream.of(ours, heard)
                .flatMap(roster -> roster.log().admitted().stream())
                .filter(admission -> !removed.containsKey(admission.member().certificate()))
                .filter(admission ->
                        !(plain && fromPrimary && takesBase) || heard.members().contains(admission.member()))
                .forEach(admission ->
                        admitted.merge(admission.member().name(), admission, BinaryOperator.maxBy(PRECEDENCE)));

        Map<String, Member> members = new LinkedHashMap<>();
        base.members().stream()
                .filter(member -> !removed.containsKey(member.certificate()))
                .forEach(member -> members.put(member.name(), member));
        admitted.forEach((name, admission) -> members.put(name, admission.member()));
        // Whoever has lost its name to another, or is missing from a newer plain list, is out for good.
        Set<String> listed = members.values().stream().map(Member::certificate).collect(Collectors.toSet());
        ours.members().stream()
                .filter(member -> !listed.contains(member.certificate()))
                .forEach(member -> removed.put(member.certificate(), member));

        Version version = base.log().base();
        return new Roster(
                ours.clusterId(),
                ours.facts(),
                term.primary(),
                term.timeline(),
                revision(ours, heard, Set.copyOf(members.values())),
                List.copyOf(members.values()),
                term.decidedAt(),
                new MemberChanges(version, List.copyOf(admitted.values()), List.copyOf(removed.values())));
    }

    private static Term laterOf(Term ours, Term heard) {
        return heard.isAfter(ours) || (heard.isSameAs(ours) && ours.decidedAt() == 0) ? heard : ours;
    }

    /** An earlier release takes a list only if its revision is higher than that of any other list. */
    private static long revision(Roster ours, Roster heard, Set<Member> members) {
        long highest = Math.max(ours.revision(), heard.revision());
        boolean taken = Stream.of(ours, heard)
                .anyMatch(roster -> roster.revision() == highest && !members.equals(Set.copyOf(roster.members())));
        return taken ? highest + 1 : highest;
    }
}
