package org.walferry.node.daemon;

import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Future;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.Parts;
import org.walferry.cluster.contact.PrimaryContact;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.protocol.MembershipRules;
import org.walferry.cluster.store.Roles;
import org.walferry.core.BackgroundTask;
import org.walferry.core.Clock;
import org.walferry.core.Failure;
import org.walferry.core.Problems;
import org.walferry.core.Threads;
import org.walferry.core.home.Home;
import org.walferry.core.link.Peers;
import org.walferry.core.members.Member;
import org.walferry.core.members.Term;

/**
 * Calls on each other member in turn, which swaps member lists: so a member that was away learns what it missed, and a
 * promotion finds its connections open. A primary's links do the same, so it calls nobody from here.
 */
final class MemberCalls implements Closeable {
    private static final Logger LOG = LoggerFactory.getLogger(MemberCalls.class);
    private static final long SOON_MILLIS = 1000;
    private static final long NET_MILLIS = 5000;

    private final Home home;
    private final Clock clock;
    private final Roles roles;
    private final Peers peers;
    private final Parts parts = new Parts();
    private final ExecutorService threads = Threads.growingPool("call");
    private final Map<Member, Call> calls = new HashMap<>();
    private long untilNext = SOON_MILLIS;
    private @Nullable Term term;

    private record Call(long madeAt, Future<?> outcome) {}

    MemberCalls(Home home, Roles roles, Peers peers, Problems problems, Clock clock) {
        this.home = home;
        this.clock = clock;
        this.roles = roles;
        this.peers = peers;
        parts.add(() -> Threads.stop(threads));
        parts.add(new BackgroundTask(
                "members", roles.changes(), () -> Duration.ofMillis(untilNext), problems, this::callThoseDue));
    }

    /** Each on its own thread, since an address that swallows packets must not hold up the others. */
    private void callThoseDue() {
        MemberState state = roles.state();
        List<Member> others = state.isPrimary() || !state.isMember() ? List.of() : roles.others();
        calls.keySet().retainAll(state.roster().term().equals(term) ? others : List.of());
        term = state.roster().term();
        untilNext = others.isEmpty() ? NET_MILLIS : SOON_MILLIS;
        long now = roles.millis();
        for (Member member : others) {
            Call last = calls.get(member);
            if (last == null
                    || (last.outcome().isDone()
                            && now - last.madeAt() >= MembershipRules.millisBetweenCalls(state, member.name(), now))) {
                calls.put(member, new Call(now, threads.submit(() -> call(member))));
            }
        }
    }

    private void call(Member member) {
        try {
            int port = peers.describe(member).getPostgresPort();
            MemberState state = roles.state();
            // So that `restore --as-primary` finds that server even while its agent is down.
            if (state.hosting() != MemberState.Hosting.STANDBY_AGENT
                    && member.name().equals(state.roster().primary())) {
                new PrimaryContact(home.dir(), clock).notePostgresPort(port);
            }
        } catch (IOException | InterruptedException | Failure e) {
            LOG.trace("{} gave no description", member.name(), e);
        }
    }

    @Override
    public void close() {
        parts.close();
    }
}
