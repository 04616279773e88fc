package org.walferry.core.powerloss;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.core.Failure;

/** Some writes and what they promise. A subclass inherits the tests, which cut the power at every step. */
public abstract class PowerLossScenario {
    /** Nothing can be renamed into or out of a folder of this name. */
    public static final String OTHER_DISK = "other-disk";

    @TempDir
    Path scratch;

    /** The cuts that are known to be harmless, since trials have most of them in common. */
    private final Set<Trial.Cut> checked = new HashSet<>();

    /** Lays out what was on disk before. */
    protected abstract void prepare(Path root) throws Exception;

    /** Runs the product's writes, naming each promise as it is made. It is called again after a kill. */
    protected abstract void write(Path root, Consumer<String> promise) throws Exception;

    /** Looks at the disk as a restarted agent would, and fails if it is unusable or a promise is broken. */
    protected abstract void check(Path root, Set<String> promised) throws Exception;

    /**
     * The fsyncs that no promise can hang on, since they come with a shared helper and a later step makes them
     * needless. Each is named by that helper and its caller, as in "Durable.deleteTree in OwnFiles.clear".
     */
    protected List<String> spareSyncs() {
        return List.of();
    }

    @Test
    void aPowerCutAtAnyStepBreaksNoPromise() throws Exception {
        assertThat(harmFrom(new Trial(Trial.NEVER, Trial.NEVER))).isEmpty();
    }

    @Test
    void whatIsPromisedAfterAKillAtAnyStepSurvivesAPowerCut() throws Exception {
        Trial whole = rehearsal();
        List<String> harm = new ArrayList<>();
        for (int step = 0; step < whole.steps(); step++) {
            String when = "killed at step " + step + ": ";
            harmFrom(new Trial(step, Trial.NEVER)).ifPresent(found -> harm.add(when + found));
        }
        assertThat(harm).isEmpty();
    }

    /** One call of an fsync may be covered by a later one; no fsync in the source may be covered every time. */
    @Test
    void leavingOutAnyOneFsyncIsNoticed() throws Exception {
        List<String> syncs = rehearsal().syncs();
        Set<String> unnoticed = new TreeSet<>(syncs);
        for (int n = syncs.size() - 1; n >= 0; n--) {
            if (unnoticed.contains(syncs.get(n))
                    && harmFrom(new Trial(Trial.NEVER, n)).isPresent()) {
                unnoticed.remove(syncs.get(n));
            }
        }
        assertThat(syncs).isNotEmpty();
        assertThat(unnoticed.stream().map(site -> site.replaceFirst(".*?([\\w.]+):\\d+ < ([\\w.]+):\\d+$", "$1 in $2")))
                .as("the fsyncs that were not missed: %s", unnoticed)
                .containsExactlyInAnyOrderElementsOf(spareSyncs());
    }

    private Trial rehearsal() throws Exception {
        Trial trial = new Trial(Trial.NEVER, Trial.NEVER);
        trial.run(this, Files.createTempDirectory(scratch, "run"));
        return trial;
    }

    private Optional<String> harmFrom(Trial trial) throws Exception {
        for (Trial.Cut cut : trial.run(this, Files.createTempDirectory(scratch, "run"))) {
            if (checked.contains(cut)) {
                continue;
            }
            Path root = Files.createTempDirectory(scratch, "cut");
            cut.image().writeTo(root);
            try {
                check(root, cut.promised());
            } catch (AssertionError | IOException | Failure harm) {
                return Optional.of(harm + "\nin " + cut);
            }
            checked.add(cut);
        }
        return Optional.empty();
    }
}
