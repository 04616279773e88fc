package org.walferry.cluster.agent;

import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Future;
import java.util.function.Function;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.protocol.Answer;
import org.walferry.cluster.protocol.Decision;
import org.walferry.cluster.protocol.Effect;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.store.RoleMessages;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.Threads;
import org.walferry.core.members.Member;

/** Carries out slow effects, each on a thread of its own, and reports how they went. Closing it ends them. */
public final class BackgroundEffects implements Closeable {
    private static final Logger LOG = LoggerFactory.getLogger(BackgroundEffects.class);
    private static final Duration FOR_THE_PRIMARY = Duration.ofSeconds(2);
    private static final Duration FOR_A_STANDBY = Duration.ofSeconds(4);
    private static final Duration LONG_GONE = Duration.ofMinutes(1);

    /** One that is known to be away is asked all the same, but hardly waited for. */
    private static final Duration FOR_THE_ABSENT = Duration.ofMillis(300);

    /** On a host that has just booted, the first call from a member unknown to us takes seconds to get through. */
    private static final Duration AFTER_A_START = Duration.ofSeconds(6);

    private static final Duration BETWEEN_REPORTS = Duration.ofSeconds(1);

    public interface Work {
        Event run() throws IOException, InterruptedException;
    }

    private final Node node;
    private final Runnable wake;
    private final Deadline settledIn;
    private final Map<String, Long> answeredFor = new ConcurrentHashMap<>();
    private final ExecutorService threads = Threads.growingPool("role effect");

    /** {@code wake} has the driver look again. */
    public BackgroundEffects(Node node, Runnable wake) {
        this.node = node;
        this.wake = wake;
        settledIn = node.clock().after(AFTER_A_START);
    }

    /** Starts the effects that need no agent. False for any other. */
    public boolean start(Effect effect) {
        if (effect instanceof Effect.AskMembers ask) {
            var unused = start(
                    () -> askMembers(ask.stamp()), failure -> new Event.MembersAsked(ask.stamp(), Set.of(), Map.of()));
        } else if (effect instanceof Effect.RunFence fence) {
            var unused = start(
                    () -> {
                        OperatorCommand.Outcome outcome = OperatorCommand.run(
                                node,
                                "fence_command",
                                node.settings().fenceCommand().orElseThrow(),
                                fence.oldPrimary(),
                                node.name());
                        return new Event.FenceEnded(fence.stamp(), outcome.succeeded(), outcome.note());
                    },
                    failure -> new Event.FenceEnded(
                            fence.stamp(), false, "fence_command failed (" + failure.what() + ")"));
        } else if (effect instanceof Effect.RunOnReplaced run) {
            var unused = start(
                    () -> {
                        OperatorCommand.Outcome outcome = OperatorCommand.run(
                                node,
                                "on_replaced_command",
                                node.settings().onReplacedCommand().orElseThrow(),
                                node.name(),
                                run.newPrimary());
                        return new Event.OnReplacedEnded(run.run(), outcome.succeeded(), outcome.note());
                    },
                    failure -> new Event.OnReplacedEnded(
                            run.run(), false, "on_replaced_command failed (" + failure.what() + ")"));
        } else {
            return false;
        }
        return true;
    }

    /** The protocol waits for an event however the work ends, so a failure is one too. */
    public Future<?> start(Work work, Function<Failure, Event> failed) {
        return threads.submit(() -> {
            try {
                report(outcome(work, failed));
            } catch (InterruptedException e) {
                LOG.debug("the effect was cut short", e);
            }
        });
    }

    private Event outcome(Work work, Function<Failure, Event> failed) {
        try {
            return work.run();
        } catch (IOException | InterruptedException | RuntimeException e) {
            LOG.debug("an effect failed, or was cancelled", e);
            return failed.apply(Failure.of(e));
        }
    }

    private void report(Event event) throws InterruptedException {
        while (!threads.isShutdown()) {
            // A cancelled effect reports too, and an interrupt would close the file that is being written.
            Thread.interrupted();
            try {
                node.roles().report(event);
                node.problems().clear("role effect");
                wake.run();
                return;
            } catch (IOException | Failure e) {
                node.problems().raise("role effect", Problem.of("promote_failed", Problem.Severity.WARNING, e));
                Thread.sleep(BETWEEN_REPORTS.toMillis());
            }
        }
    }

    private Event askMembers(long stamp) throws InterruptedException {
        Deadline began = node.clock().passed();
        String primary = node.roles().roster().primary();
        Set<Member> asked = Set.copyOf(node.roles().others());
        Map<String, Answer> answers = new TreeMap<>();
        node.peers()
                .describeAll(member -> patienceFor(member, stamp))
                .forEach((member, description) -> answers.put(member.name(), RoleMessages.answer(member, description)));
        for (Member member : asked) {
            if (!answers.containsKey(member.name()) && !member.name().equals(primary)) {
                askAgain(member, began.plus(patienceFor(member, stamp)).left())
                        .ifPresent(answer -> answers.put(member.name(), answer));
            }
        }
        if (!answers.containsKey(primary) && mayHaveMissedMembers()) {
            Thread.sleep(Math.max(0, settledIn.left().toMillis()));
        }
        answers.keySet().forEach(member -> answeredFor.put(member, stamp));
        return new Event.MembersAsked(stamp, asked, answers);
    }

    /** One broken connection must not cost a standby's WAL. */
    private Optional<Answer> askAgain(Member member, Duration left) throws InterruptedException {
        try {
            return left.isZero() || left.isNegative()
                    ? Optional.empty()
                    : Optional.of(RoleMessages.answer(member, node.peers().describe(member, left)));
        } catch (IOException | Failure e) {
            LOG.debug("{} gave no description", member.name(), e);
            return Optional.empty();
        }
    }

    /** Whether a member that joined while this one was away may have WAL that the promotion needs. */
    private boolean mayHaveMissedMembers() {
        MemberState state = node.roles().state();
        return !state.promotion().canvass().listIsFresh()
                && state.decision()
                        .filter(it -> it.mode() == Decision.Mode.SMART || it.mode() == Decision.Mode.TARGET)
                        .isPresent();
    }

    /** A dead process refuses at once; only an address that swallows packets costs the wait. */
    private Duration patienceFor(Member member, long stamp) {
        if (Long.valueOf(stamp).equals(answeredFor.get(member.name()))) {
            // It was there a moment ago, so a broken connection is no reason to go without its WAL.
            return FOR_A_STANDBY;
        }
        Duration absent = node.peers().unreachableFor(member);
        if (!member.name().equals(node.roles().roster().primary())) {
            // It may hold the only copy of acknowledged WAL.
            return absent.compareTo(LONG_GONE) > 0 ? FOR_THE_ABSENT : FOR_A_STANDBY;
        }
        return absent.isZero() ? FOR_THE_PRIMARY : FOR_THE_ABSENT;
    }

    @Override
    public void close() {
        Threads.stop(threads);
    }
}
