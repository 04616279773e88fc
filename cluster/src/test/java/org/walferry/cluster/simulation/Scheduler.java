package org.walferry.cluster.simulation;

import java.util.List;
import java.util.Locale;
import java.util.PriorityQueue;
import java.util.SplittableRandom;
import org.jspecify.annotations.Nullable;

/** Simulated time, the one source of chance, and the trace. Everything runs on the caller's thread. */
final class Scheduler {
    /** Closing it drops the tasks that belong to it, as the end of a process ends its threads. */
    static final class Scope {
        boolean open = true;
    }

    /** Unwinds the task of a process that has just been killed. */
    static final class Killed extends RuntimeException {
        Killed() {
            super(null, null, false, false);
        }
    }

    private record Task(long at, long order, Scope scope, Runnable work) implements Comparable<Task> {
        @Override
        public int compareTo(Task other) {
            return at != other.at ? Long.compare(at, other.at) : Long.compare(order, other.order);
        }
    }

    final Scope always = new Scope();
    long now;

    private final PriorityQueue<Task> tasks = new PriorityQueue<>();
    private final SplittableRandom random;
    private final @Nullable List<String> trace;
    private long scheduled;

    Scheduler(long seed, @Nullable List<String> trace) {
        random = new SplittableRandom(seed);
        this.trace = trace;
    }

    void after(long millis, Scope scope, Runnable work) {
        tasks.add(new Task(now + millis, scheduled++, scope, work));
    }

    void runFor(long millis) {
        long end = now + millis;
        while (!tasks.isEmpty() && tasks.peek().at() <= end) {
            Task task = tasks.poll();
            now = task.at();
            if (task.scope().open) {
                survives(task.work());
            }
        }
        now = end;
    }

    boolean survives(Runnable work) {
        try {
            work.run();
            return true;
        } catch (Killed e) {
            return false;
        }
    }

    int below(int bound) {
        return random.nextInt(bound);
    }

    boolean oneIn(int chances) {
        return random.nextInt(chances) == 0;
    }

    <T> T pick(List<T> choices) {
        return choices.get(below(choices.size()));
    }

    boolean isTracing() {
        return trace != null;
    }

    void note(Object who, String what, Object detail) {
        if (trace != null) {
            trace.add(String.format(Locale.ROOT, "%7.3f %-4s %s %s", now / 1000.0, who, what, detail));
        }
    }
}
