package org.walferry.cluster.protocol;

/** The state machine. This class only finds the rule for an event, and keeps the role true to the roster. */
public final class Protocol {
    private Protocol() {}

    public static Step step(MemberState state, Event event, Moment now) {
        Draft next = new Draft(state, now);
        settle(next);
        apply(next, event);
        settle(next);
        return next.step();
    }

    /** For a state that was read from the disk. */
    public static MemberState settled(MemberState state, Moment now) {
        Draft next = new Draft(state, now);
        settle(next);
        return next.state();
    }

    /** Whether the process is to report {@link Event.ServerObserved} again and again. */
    public static boolean watchesServer(MemberState state) {
        return state.hosting() == MemberState.Hosting.NO_AGENT
                || state.role() instanceof RoleState.Replaced
                || state.hasLapsed()
                || ReplacementRules.isSucceededInHandover(state)
                || state.decision()
                        .filter(it -> it.mode() == Decision.Mode.FAILBACK)
                        .isPresent();
    }

    private static void apply(Draft next, Event event) {
        if (event instanceof Event.Started) {
            PromotionOrders.beginProgress(next);
            next.takingOver = false;
            next.replacement = next.replacement.with(ReplacementProgress.Command.NONE, next.replacement.commandNote());
        } else if (event instanceof Event.ReplicaObserved seen) {
            PromotionRules.observed(next, seen);
        } else if (event instanceof Event.AboutLease news) {
            LeaseRules.apply(next, news);
        } else if (event instanceof Event.ServerObserved seen) {
            ReplacementRules.observed(next, seen);
        } else if (!(MembershipRules.apply(next, event)
                || PromotionOrders.apply(next, event)
                || PromotionRules.apply(next, event)
                || PrimaryRules.apply(next, event)
                || ReplacementRules.apply(next, event)
                || RecoveryRules.apply(next, event))) {
            throw new IllegalArgumentException("no rule for " + event);
        }
    }

    /** What follows from the roster, whenever it holds. It also completes a save that a crash cut in two. */
    private static void settle(Draft next) {
        if (next.role instanceof RoleState.Promoting promoting && PromotionOrders.isOutlived(next)) {
            next.role = new RoleState.Promoting(promoting.decision(), true);
        }
        if (next.role instanceof RoleState.InOffice office) {
            if (office.term().isAfter(next.roster.term())) {
                next.roster = next.roster.promoted(office.term());
            }
            // A primary that has stepped down expects its successor.
            boolean succeeded = next.roster.term().isAfter(office.term()) && !(office instanceof RoleState.HandingOver);
            if (succeeded || !next.isMember()) {
                ReplacementRules.becomeReplaced(next);
            }
        } else if (next.role instanceof RoleState.Promoting promoting
                && next.state().hasLapsed()) {
            next.lapse = PromotionOrders.whyLapsed(next);
            if (promoting.decision().mode() == Decision.Mode.FAILBACK) {
                ReplacementRules.becomeReplaced(next);
            }
        }
        if (!next.fence.term().isSameAs(next.roster.term())) {
            next.fence = AckFence.open(next.roster.term());
            next.takingOver = false;
        }
        for (String member : next.fence.promoting().keySet()) {
            if (next.roster.member(member).isEmpty()) {
                next.fence = new AckFence(next.fence.term(), Maps.without(next.fence.promoting(), member));
            }
        }
    }
}
