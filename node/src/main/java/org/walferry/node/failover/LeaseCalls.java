package org.walferry.node.failover;

import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.RejectedExecutionException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.etcd.LeaseKey;
import org.walferry.cluster.lease.LeaseMemory;
import org.walferry.cluster.lease.LeaseNote;
import org.walferry.cluster.protocol.Effect;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.store.RoleMessages;
import org.walferry.cluster.store.Roles;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.Problems;
import org.walferry.core.Threads;
import org.walferry.core.home.Home;
import org.walferry.core.link.Peers;
import org.walferry.proto.v1.LeaseMessage;

/** Carries out the lease's slow effects, each on a thread of its own: calls on etcd and on the members, and storing. */
final class LeaseCalls implements Closeable {
    private static final Logger LOG = LoggerFactory.getLogger(LeaseCalls.class);
    private static final String SAVING = "lease.json";

    private final Roles roles;
    private final Peers peers;
    private final Problems problems;
    private final Duration limit;
    private final Optional<LeaseKey> key;
    private final ExecutorService threads = Threads.growingPool("lease call");

    LeaseCalls(Home home, Roles roles, Peers peers, Problems problems) {
        this.roles = roles;
        this.peers = peers;
        this.problems = problems;
        // So that two endpoints that swallow packets can be passed over within one lease.
        limit = Duration.ofMillis(roles.state().policy().lease().leaseMillis() / 4);
        key = home.settings().failover().etcd().map(etcd -> new LeaseKey(etcd, limit));
    }

    /** Starts the slow effects of an event, and returns them all. */
    List<Effect> report(Event.AboutLease event) throws IOException {
        List<Effect> effects = roles.report(event);
        try {
            effects.stream()
                    .filter(Effect.Background.class::isInstance)
                    .forEach(effect -> threads.execute(() -> carryOut(effect)));
        } catch (RejectedExecutionException e) {
            LOG.debug("the process is ending", e);
        }
        return effects;
    }

    private void carryOut(Effect effect) {
        try {
            if (effect instanceof Effect.SendNote call) {
                report(new Event.NoteAnswered(call.to(), confer(call), call.until()));
            } else if (effect instanceof Effect.SaveLease save) {
                report(new Event.LeaseSaved(save(save.memory())));
            } else {
                askEtcd(effect);
            }
        } catch (IOException | InterruptedException e) {
            LOG.debug("the process is ending", e);
        }
    }

    private void askEtcd(Effect effect) throws IOException {
        String cluster = roles.roster().clusterId();
        try {
            if (effect instanceof Effect.WriteLease write) {
                LeaseKey.Outcome outcome = key.orElseThrow().write(cluster, write.expected(), write.next());
                report(new Event.EtcdAnswered(outcome.record(), outcome.written(), write.until()));
            } else {
                report(new Event.EtcdAnswered(key.orElseThrow().read(cluster).record(), false, 0));
            }
        } catch (IOException e) {
            Failure why = Failure.of(e);
            report(new Event.EtcdFailed(Problem.critical(
                    "failover_blocked", "the decision to take over cannot be stored: " + why.what(), why.fix())));
        } catch (RuntimeException e) {
            report(new Event.EtcdFailed(Problem.of("etcd_unavailable", Problem.Severity.WARNING, e)));
        }
    }

    private @Nullable LeaseNote confer(Effect.SendNote call) throws InterruptedException {
        try {
            LeaseMessage answer = peers.callAside(
                    call.to(), peer -> peer.withDeadlineAfter(limit).confer(RoleMessages.message(call.note())));
            return RoleMessages.note(answer);
        } catch (IOException | RuntimeException e) {
            LOG.trace("{} gave no note", call.to().name(), e);
            return null;
        }
    }

    private boolean save(LeaseMemory memory) {
        try {
            roles.save(memory);
            problems.clear(SAVING);
            return true;
        } catch (IOException | RuntimeException e) {
            problems.raise(SAVING, Problem.of("lease_failed", Problem.Severity.WARNING, e));
            return false;
        }
    }

    @Override
    public void close() {
        key.ifPresent(LeaseKey::close);
        Threads.stop(threads);
        key.ifPresent(LeaseKey::close);
    }
}
