package org.walferry.core;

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

    private final Map<String, Problem> bySubject = new ConcurrentSkipListMap<>();
    private volatile Set<String> expected = Set.of();

    /** Problems with these codes are not raised, until the next call: they are steps of something that is meant. */
    public void expect(Set<String> codes) {
        expected = codes;
    }

    /** A subject has one problem at a time; a later one takes the place of the earlier. */
    public void raise(String subject, Problem problem) {
        if (expected.contains(problem.code())) {
            return;
        }
        Problem before = bySubject.put(subject, problem);
        if (before == null || !before.code().equals(problem.code())) {
            var line = switch (problem.severity()) {
                case NOTICE -> LOG.atInfo();
                case WARNING -> LOG.atWarn();
                case CRITICAL -> LOG.atError();
            };
            line.log("{}; fix: {}", problem.message(), problem.fix());
        }
    }

    public void clear(String subject) {
        Problem before = bySubject.remove(subject);
        if (before != null) {
            LOG.info("resolved: {}", before.message());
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
        return Optional.ofNullable(bySubject.get(subject));
    }

    /** Worst first. */
    public List<Problem> all() {
        return bySubject.values().stream()
                .distinct()
                .sorted(Comparator.comparing(Problem::severity).reversed())
                .toList();
    }
}
