package org.walferry.e2e.rejoin;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.SmallSegments;

class RejoinAfterAFailoverIT {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void oneThatWasCutShortUnderTheOldPrimaryListsWhatTheNewOneLacks() {
        Node east = lab.node("east")
                .init(SmallSegments.start(lab, lab.path("east-data")))
                .run();
        Node west = lab.node("west").join(east).run();
        Node north = lab.standby(east, "north");
        west.awaitStandby();
        north.server().catchUpWith(east.server());
        north.stopAgent();
        east.server().sql("insert into marks values ('only on west')");
        west.awaitStored(east.server().text("select pg_walfile_name(pg_switch_wal() - 1)"));
        // The rejoin stops at this, near its end.
        lab.directory("west-home/promote.trigger/obstacle");
        west.walferry("rejoin", "--reseed").fails("promote.trigger");
        lab.exec("rm", "-r", west.triggerFile()).ok();
        east.crash();
        north.run().walferry("promote").ok();

        assertThat(west.walferry("rejoin").ok().out()).contains("1 commit", "commits.tsv");
    }
}
