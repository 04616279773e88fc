package org.walferry.cluster.lease;

/** Whether a member could take over, or why not. */
public enum Fitness {
    FIT("could take over"),
    MANUAL("has failover = manual"),
    PRIORITY_ZERO("has failover_priority = 0"),
    ARCHIVE_ONLY("is archive-only"),
    DELAYED("has an apply_delay"),
    NOT_REPLAYING("has no PostgreSQL that answers and replays"),
    NO_ETCD("cannot use etcd"),
    SILENT("did not answer the primary, or runs an earlier release"),
    LAGGING("was further behind than failover_max_loss"),
    SYNC_PENDING("waits until enough standbys have every confirmed commit");

    private final String text;

    Fitness(String text) {
        this.text = text;
    }

    public String about(String member) {
        return member + " " + text;
    }
}
