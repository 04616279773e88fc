package org.walferry.e2e.partitions;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/** All that the clients were told, and the two promises that it is judged by. It knows nothing of the faults. */
final class History {
    /** The commits of one server on one timeline. */
    private record Term(Commit first, Commit last) {}

    private final Map<Long, Commit> commits = new HashMap<>();
    private final Map<String, Term> terms = new HashMap<>();
    private final Set<Long> lost = new HashSet<>();

    /** Each host's commits must come in their order. */
    synchronized void add(Commit commit) {
        commits.put(commit.id(), commit);
        terms.merge(termOf(commit), new Term(commit, commit), (known, next) -> new Term(known.first(), commit));
    }

    synchronized int size() {
        return commits.size();
    }

    synchronized Set<Long> ids() {
        return new HashSet<>(commits.keySet());
    }

    /** The first commit of the latest term. */
    synchronized Optional<Commit> latestOpening() {
        return inOrder().stream().map(Term::first).reduce((earlier, later) -> later);
    }

    /**
     * A server that confirmed a write which was sent to it after a later one had confirmed its first. A slow client
     * cannot make this seem so, since it only sends sooner and hears later than the server acts.
     */
    synchronized Optional<String> secondWriter() {
        List<Term> ordered = inOrder();
        for (int i = 1; i < ordered.size(); i++) {
            Commit last = ordered.get(i - 1).last();
            Commit first = ordered.get(i).first();
            if (last.sent().compareTo(first.confirmed()) >= 0) {
                return Optional.of("two writers: " + last + " was sent after " + first + " had been confirmed");
            }
        }
        return Optional.empty();
    }

    void requireOneWriter() {
        assertThat(secondWriter()).isEmpty();
    }

    /**
     * Takes note of the commits that the primary lacks, and returns for each new one how long before the end of its
     * term it was confirmed. That must be less than the bound, so a bound of zero allows no loss.
     */
    synchronized List<Duration> accountFor(Collection<Long> missing, Duration bound) {
        assertThat(new HashSet<>(missing).containsAll(lost))
                .withFailMessage("commits that a failover lost have come back")
                .isTrue();
        List<Duration> ages = new ArrayList<>();
        for (long id : missing.stream().filter(id -> !lost.contains(id)).toList()) {
            Commit commit = commits.get(id);
            Term term = terms.get(termOf(commit));
            Duration age = term.last().confirmed().minus(commit.confirmed());
            assertThat(latestOpening().orElseThrow())
                    .withFailMessage("lost with no failover: %s", commit)
                    .isNotEqualTo(term.first());
            assertThat(age)
                    .withFailMessage("lost: %s, %s before its term's last, where the bound is %s", commit, age, bound)
                    .isLessThan(bound);
            ages.add(age);
        }
        lost.addAll(missing);
        return ages;
    }

    private List<Term> inOrder() {
        return terms.values().stream()
                .sorted(Comparator.comparing(term -> term.first().confirmed()))
                .toList();
    }

    private static String termOf(Commit commit) {
        return commit.host() + "/" + commit.timeline();
    }
}
