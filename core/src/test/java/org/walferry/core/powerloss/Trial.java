package org.walferry.core.powerloss;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import org.walferry.core.disk.Durable;

/** One run of a scenario, during which everything that a power cut could leave is noted, to be checked afterwards. */
final class Trial implements ForgetfulProvider.Observer {
    static final int NEVER = -1;

    /** An Error, so that no handler in the code under test takes it for a failure that it should clean up after. */
    private static final class Killed extends Error {
        private static final long serialVersionUID = 1;
    }

    record Cut(Image image, Set<String> promised) {}

    private final int killAtStep;
    private final int omittedSync;
    private final Set<String> promised = new TreeSet<>();
    private final Set<Cut> cuts = new LinkedHashSet<>();
    private final List<String> syncs = new ArrayList<>();
    private Ledger ledger;
    private int steps;
    private boolean dead;

    /** A process that is killed loses nothing it wrote, but its successor finds files that were never synced. */
    Trial(int killAtStep, int omittedSync) {
        this.killAtStep = killAtStep;
        this.omittedSync = omittedSync;
    }

    Set<Cut> run(PowerLossScenario scenario, Path root) throws Exception {
        scenario.prepare(root);
        ledger = new Ledger(root);
        try {
            runProcess(scenario, root);
        } catch (Killed killed) {
            dead = false;
            ledger.makePendingRenamesIndivisible();
            runProcess(scenario, root);
        }
        cut();
        return cuts;
    }

    /** Each gets a file system of its own, so that it finds nothing that its predecessor kept in memory by path. */
    private void runProcess(PowerLossScenario scenario, Path root) throws Exception {
        ForgetfulProvider provider = new ForgetfulProvider(ledger, this);
        try {
            scenario.write(provider.wrap(root), this::promise);
        } finally {
            provider.closeFiles();
        }
    }

    int steps() {
        return steps;
    }

    /** For each sync that had something to do, the place in the product that asked for it. */
    List<String> syncs() {
        return syncs;
    }

    private void promise(String what) {
        promised.add(what);
        cut();
    }

    @Override
    public void beforeChange() {
        dead |= steps++ == killAtStep;
        if (dead) {
            throw new Killed();
        }
        if (killAtStep == NEVER) {
            cut();
        }
    }

    @Override
    public boolean beforeSync(boolean hasWork) {
        beforeChange();
        if (hasWork) {
            syncs.add(caller());
        }
        return !hasWork || syncs.size() - 1 != omittedSync;
    }

    private void cut() {
        if (syncs.size() <= omittedSync) {
            return; // So far this run is the same as one that omits nothing.
        }
        ledger.images().forEach(image -> cuts.add(new Cut(image, Set.copyOf(promised))));
    }

    /** The calls that led here, up to the first from outside the package of the durable helpers. */
    private static String caller() {
        List<String> calls = new ArrayList<>();
        for (StackTraceElement frame : new Throwable().getStackTrace()) {
            if (!frame.getClassName().startsWith(Trial.class.getPackageName())) {
                calls.add(frame.getFileName().replace("java", frame.getMethodName()) + ":" + frame.getLineNumber());
                if (!frame.getClassName().startsWith(Durable.class.getPackageName())) {
                    break;
                }
            }
        }
        return String.join(" < ", calls);
    }
}
