package org.walferry.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.walferry.core.Deadline;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Relay;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Running;
import org.walferry.e2e.harness.Wait;

/** Carries out strikes, each on a thread of its own, and takes each fault away again when its time is up. */
final class Saboteur implements AutoCloseable {
    private static final Duration FOR_A_HOOK = Duration.ofMillis(1200);

    private final ExecutorService threads = Executors.newCachedThreadPool();
    private final Damage damage;
    private final Figures figures;

    Saboteur(Damage damage, Figures figures) {
        this.damage = damage;
        this.figures = figures;
    }

    /** Strikes that are under way. */
    record Volley(List<Future<?>> strikes) {
        void await() throws InterruptedException, ExecutionException {
            for (Future<?> strike : strikes) {
                strike.get();
            }
        }
    }

    Volley launch(List<Strike> strikes) {
        figures.note("  "
                + strikes.stream().sorted(Comparator.comparing(Strike::after)).toList());
        return new Volley(strikes.stream()
                .<Future<?>>map(strike -> threads.submit(() -> carryOut(strike)))
                .toList());
    }

    private boolean carryOut(Strike strike) throws IOException, InterruptedException {
        Thread.sleep(strike.after().toMillis());
        synchronized (strike.site().lock(strike.fault().part())) {
            boolean landed = inflict(strike);
            if (landed) {
                figures.countFault(strike.fault());
            }
            return landed;
        }
    }

    /** False if there was nothing to hit. */
    private boolean inflict(Strike strike) throws IOException, InterruptedException {
        Site site = strike.site();
        Node node = site.node();
        Relay link = node.relay();
        return switch (strike.fault()) {
            case KILL_AGENT -> {
                assertThat(node.agent().isAlive())
                        .as("%s's agent has not ended by itself", site)
                        .isTrue();
                yield forItsTime(strike, node::killAgent, node::run);
            }
            case FREEZE_AGENT -> freeze(strike, List.of(node.agent().process().toHandle()));
            case KILL_HOOK ->
                findHook(strike).map(ProcessHandle::destroyForcibly).orElse(false);
            case FREEZE_HOOK -> freeze(strike, findHook(strike).stream().toList());
            case KILL_POSTGRES -> killPostgres(strike) && revive(strike);
            case FREEZE_POSTGRES -> freeze(strike, postgresProcesses(site));
            case CUT_LINK -> forItsTime(strike, link::cut, link::repair);
            case STALL_LINK -> forItsTime(strike, link::stall, link::repair);
            case SLOW_LINK ->
                forItsTime(strike, () -> link.slow(20_000 + strike.variant() % 100_000), () -> link.slow(0));
            case FILL_DISK -> fillDisk(strike);
            case DAMAGE_SEGMENT -> damage.toSegment(site, strike.variant());
            case DAMAGE_BEFORE_REPLAY -> {
                site.killPostgres();
                yield damage.toSegment(site, strike.variant()) && revive(strike);
            }
            case DAMAGE_TAIL -> damage.toTail(site, strike.variant());
            case KILL_REJOIN -> site.runningCommand().map(Running::kill).isPresent();
        };
    }

    private static boolean forItsTime(Strike strike, Runnable begin, Runnable end) throws InterruptedException {
        begin.run();
        try {
            Thread.sleep(strike.lasting().toMillis());
        } finally {
            if (!Thread.currentThread().isInterrupted()) {
                end.run();
            }
        }
        return true;
    }

    private static boolean freeze(Strike strike, List<ProcessHandle> processes) throws InterruptedException {
        return processes.stream().anyMatch(ProcessHandle::isAlive)
                && forItsTime(strike, () -> signal(processes, "STOP"), () -> signal(processes, "CONT"));
    }

    private static void signal(List<ProcessHandle> processes, String name) {
        Stream<Object> pids = processes.stream().filter(ProcessHandle::isAlive).map(ProcessHandle::pid);
        Result.of(Stream.concat(Stream.of("bash", "-c", "kill -s \"$0\" \"$@\"", name), pids)
                .toArray());
    }

    /** The postmaster first. */
    private static List<ProcessHandle> postgresProcesses(Site site) {
        return site.postmaster().stream()
                .flatMap(postmaster -> Stream.concat(Stream.of(postmaster), postmaster.children()))
                .toList();
    }

    private static boolean killPostgres(Strike strike) {
        List<ProcessHandle> processes = postgresProcesses(strike.site());
        if (processes.isEmpty()) {
            return false;
        }
        switch (strike.variant() % 4) {
            case 0 -> processes.get(0).destroyForcibly();
            case 1 -> processes.get(strike.variant() / 4 % processes.size()).destroyForcibly();
            default -> strike.site().killPostgres();
        }
        return true;
    }

    private static boolean revive(Strike strike) throws InterruptedException {
        Thread.sleep(strike.lasting().toMillis());
        strike.site().revivePostgres();
        return true;
    }

    /** The script, or the shell that PostgreSQL started it in. A primary's lives for moments only. */
    private static Optional<ProcessHandle> findHook(Strike strike) throws InterruptedException {
        for (Deadline end = Deadline.after(FOR_A_HOOK); !end.hasPassed(); Thread.sleep(20)) {
            List<ProcessHandle> hooks = strike.site().postmaster().stream()
                    .flatMap(ProcessHandle::descendants)
                    .filter(process -> process.info().commandLine().orElse("").contains("/walferry-hook"))
                    .toList();
            if (!hooks.isEmpty()) {
                return Optional.of(hooks.get(strike.variant() % hooks.size()));
            }
        }
        return Optional.empty();
    }

    private static boolean fillDisk(Strike strike) throws InterruptedException {
        Site site = strike.site();
        if (site.disk().canFill()) {
            return forItsTime(strike, () -> site.disk().fill(strike.variant() % 3 * 8192), site.disk()::makeRoom);
        }
        synchronized (site.lock(Fault.Part.AGENT)) {
            Node node = site.node();
            return forItsTime(
                    strike,
                    () -> node.stopAgent().set("min_free_space", "1000TB").run(),
                    () -> node.stopAgent().set("min_free_space", "0").run());
        }
    }

    @Override
    public void close() throws InterruptedException {
        threads.shutdownNow();
        threads.awaitTermination(Wait.LIMIT.toSeconds(), TimeUnit.SECONDS);
    }
}
