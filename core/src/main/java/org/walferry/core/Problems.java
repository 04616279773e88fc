package org.walferry.core;

import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The problems that stand now. Each is logged when it starts and when it ends, so an outage makes two lines. */
public final class Problems {
    private static final Logger LOG = LoggerFactory.getLogger(Problems.class);

    /**
     * Any reboot or upgrade brings these about for some seconds. They show at once, and are logged only if they are
     * still being raised after that.
     */
    private static final Set<String> PART_OF_A_RESTART =
            Set.of("postgres_down", "too_few_copies", "commits_waiting", "tail_unavailable", "failover_unavailable");

    private final Duration restartTime;
    private final Map<String, Standing> bySubject = new ConcurrentSkipListMap<>();
    private volatile Set<String> expected = Set.of();

    private record Standing(Problem problem, Deadline logAt, boolean logged) {}

    public Problems() {
        this(Duration.ofSeconds(15));
    }

    Problems(Duration restartTime) {
        this.restartTime = restartTime;
    }

    /** Problems with these codes are not raised, until the next call: they are steps of something that is meant. */
    public void expect(Set<String> codes) {
        expected = codes;
    }

    /** A subject has one problem at a time; a later one takes the place of the earlier. */
    public synchronized void raise(String subject, Problem problem) {
        if (expected.contains(problem.code())) {
            return;
        }
        Duration wait = PART_OF_A_RESTART.contains(problem.code()) ? restartTime : Duration.ZERO;
        Standing before = Optional.ofNullable(bySubject.get(subject))
                .filter(standing -> standing.problem.code().equals(problem.code()))
                .orElseGet(() -> new Standing(problem, Deadline.after(wait), false));
        boolean due = before.logAt.hasPassed();
        bySubject.put(subject, new Standing(problem, before.logAt, due));
        if (due && !before.logged) {
            var line = switch (problem.severity()) {
                case NOTICE -> LOG.atInfo();
                case WARNING -> LOG.atWarn();
                case CRITICAL -> LOG.atError();
            };
            line.log("{}; fix: {}", problem.message(), problem.fix());
        }
    }

    public synchronized void clear(String subject) {
        Standing before = bySubject.remove(subject);
        if (before != null && before.logged) {
            LOG.info("resolved: {}", before.problem.message());
        }
    }

    public void set(String subject, Optional<Problem> problem) {
        problem.ifPresentOrElse(present -> raise(subject, present), () -> clear(subject));
    }

    /** Raises the problem while the condition holds, and clears it otherwise. */
    public void setIf(String subject, boolean condition, Supplier<Problem> problem) {
        set(subject, condition ? Optional.of(problem.get()) : Optional.empty());
    }

    public Optional<Problem> about(String subject) {
        return Optional.ofNullable(bySubject.get(subject)).map(Standing::problem);
    }

    /** Worst first. */
    public List<Problem> all() {
        return bySubject.values().stream()
                .map(Standing::problem)
                .distinct()
                .sorted(Comparator.comparing(Problem::severity).reversed())
                .toList();
    }
}
