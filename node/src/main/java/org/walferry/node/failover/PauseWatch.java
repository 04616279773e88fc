package org.walferry.node.failover;

import java.io.IOException;
import java.time.Duration;
import java.util.List;
import org.walferry.cluster.lease.LeaseLook;
import org.walferry.cluster.lease.LeaseRecord;
import org.walferry.cluster.lease.Slate;
import org.walferry.cluster.protocol.LeaseState;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.store.Roles;
import org.walferry.core.Failure;
import org.walferry.core.Polling;

/** Follows an order to pause or resume until the cluster has it. */
record PauseWatch(Roles roles, Guard guard, boolean paused) {
    /** Returns warnings. Throws if the order has got nowhere. */
    List<String> await() throws IOException {
        Duration limit = Duration.ofMillis(roles.state().policy().lease().leaseMillis());
        String primary = roles.roster().primary();
        boolean confirmed = Polling.until(limit, this::isConfirmedByPrimary);
        if (roles.state().lease().memory().pause().isOn() != paused) {
            throw new Failure(
                    "a later order from "
                            + roles.state().lease().memory().pause().by() + " has undone this one",
                    "see `walferry status`, then decide again");
        }
        if (confirmed) {
            return List.of();
        }
        if (isInEtcd()) {
            return List.of(primary + " has not confirmed that yet"
                    + (paused ? ", so it is still fenced if its lease runs out." : "."));
        }
        throw new Failure(
                "the order is not in force yet, since neither etcd nor "
                        + (roles.state().isPrimary() ? "every candidate" : primary) + " has taken it",
                "this member passes it on as soon as it can; see `walferry status`");
    }

    private boolean isConfirmedByPrimary() {
        MemberState state = roles.state();
        Slate slate = state.lease().memory().known();
        if (slate == null || !slate.term().isSameAs(state.roster().term())) {
            return false;
        }
        if (!paused) {
            return slate.suspension() != Slate.Suspension.PAUSED
                    && (isInEtcd() || !state.lease().etcd().answers());
        }
        return slate.suspension() != Slate.Suspension.NONE
                && (state.isPrimary()
                        ? guard.look() == LeaseLook.Guard.NONE
                        : slate.suspension() == Slate.Suspension.PAUSED);
    }

    private boolean isInEtcd() {
        LeaseState lease = roles.state().lease();
        LeaseRecord record = lease.etcd().record();
        return record != null && record.pause().equals(lease.memory().pause());
    }
}
