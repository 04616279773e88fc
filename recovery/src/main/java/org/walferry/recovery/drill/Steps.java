package org.walferry.recovery.drill;

import java.io.IOException;
import java.sql.SQLException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.walferry.core.Failure;
import org.walferry.recovery.drill.DrillReport.Result;
import org.walferry.recovery.drill.DrillReport.Step;

/** The results of a drill's steps. One that is never reached counts as skipped. */
final class Steps {
    /** Returns what it found, or throws what is wrong. */
    interface Work {
        String run() throws IOException, SQLException, InterruptedException;
    }

    /** Says why a step is to be skipped, if it is. */
    interface Obstacle {
        Optional<String> find() throws IOException, SQLException;
    }

    private final Map<String, Step> results = new LinkedHashMap<>();

    Steps(String... names) {
        for (String name : names) {
            skip(name, "an earlier step failed");
        }
    }

    /** True if it passed. An interrupt is no result, and ends the drill. */
    boolean run(String name, Work work) throws InterruptedException {
        return runUnless(name, Optional::empty, work);
    }

    boolean runUnless(String name, Obstacle obstacle, Work work) throws InterruptedException {
        try {
            Optional<String> why = obstacle.find();
            results.put(
                    name,
                    why.isPresent()
                            ? new Step(name, Result.SKIPPED, why.get())
                            : new Step(name, Result.PASS, work.run()));
            return true;
        } catch (IOException | SQLException | RuntimeException e) {
            if (Thread.interrupted()) {
                throw new InterruptedException();
            }
            Failure failure = Failure.of(e);
            results.put(name, new Step(name, Result.FAIL, failure.what() + "; fix: " + failure.fix()));
            return false;
        }
    }

    void skip(String name, String why) {
        results.put(name, new Step(name, Result.SKIPPED, why));
    }

    boolean noneFailed() {
        return results.values().stream().noneMatch(step -> step.result() == Result.FAIL);
    }

    List<Step> all() {
        return List.copyOf(results.values());
    }
}
