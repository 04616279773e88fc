package org.walferry.node.failover;

import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.lease.LeaseLook;
import org.walferry.cluster.lease.MemberId;
import org.walferry.cluster.lease.Slate;
import org.walferry.cluster.protocol.Decision;
import org.walferry.cluster.protocol.LeaseState;
import org.walferry.cluster.protocol.MemberState;

/** Logs each automatic decision once, with its reason. */
final class LeaseJournal {
    private static final Logger LOG = LoggerFactory.getLogger(LeaseJournal.class);

    private @Nullable MemberState before;

    void note(MemberState now, LeaseLook look) {
        MemberState was = before;
        before = now;
        if (was == null) {
            return;
        }
        LeaseState.Stage stage = now.lease().holding().stage();
        if (stage != was.lease().holding().stage() && stage == LeaseState.Stage.FENCED) {
            LOG.error("the lease has run out, and PostgreSQL is fenced: {}", whyFenced(now, was, look));
        } else if (was.isFenced() && !now.isFenced() && now.isPrimary()) {
            LOG.info("nobody has taken over, and this node has the lease again");
        }
        if (now.isPrimary() && !candidates(now).equals(candidates(was))) {
            LOG.info(
                    "candidates for a failover: {}",
                    candidates(now).isEmpty() ? "none" : MemberId.names(candidates(now)));
        }
        if (was.decision().isEmpty()) {
            now.decision()
                    .filter(Decision::automatic)
                    .ifPresent(decision -> LOG.warn("{}", decision.notes().get(0)));
        }
        if (now.lapse() != null
                && was.lapse() == null
                && was.decision().filter(Decision::automatic).isPresent()) {
            LOG.warn("the automatic failover is given up, since {}", now.lapse());
        }
    }

    private static String whyFenced(MemberState now, MemberState was, LeaseLook look) {
        Slate known = now.lease().memory().known();
        if (known != null && known.term().isAfter(now.roster().term())) {
            return known.term().primary() + " is the primary now";
        }
        if (!was.lease().etcd().answers()) {
            return "neither etcd nor every candidate answered in time";
        }
        return look.hasStandbySignal()
                ? "it was not renewed in time, since PostgreSQL took no fresh connection or this agent stood still"
                : "it was not renewed in time";
    }

    private static List<MemberId> candidates(MemberState state) {
        return state.lease()
                .tenureIn(state.roster().term())
                .map(tenure -> tenure.slate().candidates())
                .orElse(List.of());
    }
}
