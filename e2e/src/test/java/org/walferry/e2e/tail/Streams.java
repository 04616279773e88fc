package org.walferry.e2e.tail;

import static org.assertj.core.api.Assertions.assertThat;

import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.SmallSegments;

/** Steps for a cluster whose standbys replay live. They use the table {@code marks}. */
final class Streams {
    private Streams() {}

    /** Commits a row, and waits until each standby shows it, with no segment finished for it. */
    static void showsAtOnce(Node primary, String mark, Node... standbys) {
        for (Node standby : standbys) {
            awaitStream(standby, primary);
        }
        primary.server().sql("insert into marks values ('" + mark + "')");
        String open = Tails.openSegment(primary.server());
        for (Node standby : standbys) {
            SmallSegments.awaitMark(standby.server(), mark);
        }
        assertThat(Tails.openSegment(primary.server())).isEqualTo(open);
    }

    /** Returns the WAL receiver's process id. */
    static long awaitStream(Node standby, Node primary) {
        standby.server()
                .await(
                        "select count(*) = 1 from pg_stat_wal_receiver where status = 'streaming' and receive_start_tli = "
                                + primary.server().timeline());
        return standby.server().number("select pid from pg_stat_wal_receiver");
    }

    static void awaitSync(Node primary) {
        primary.server().await("select count(*) = 1 from pg_stat_replication where sync_state = 'sync'");
    }

    static void commitApplied(Server primary, String mark) {
        primary.sql("set synchronous_commit = remote_apply", "insert into marks values ('" + mark + "')");
    }
}
