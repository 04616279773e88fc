package org.walferry.e2e.roles;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Processes;
import org.walferry.e2e.harness.Running;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Wait;

class FailbackOfADamagedServerIT {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void itSaysWhyItStandsStillAndNeverOpensWhatARestoreHasLeftInItsPlace() {
        Node east = lab.node("east")
                .init(SmallSegments.start(lab, lab.path("east-data")))
                .run();
        east.walferry("backup").ok();
        Node west = lab.standby(east, "west");
        SmallSegments.mark(east.server(), "shipped");
        SmallSegments.awaitMark(west.server(), "shipped");
        east.crash();
        west.failOver();
        east.run().awaitProblem("replaced");
        west.crash();
        Path data = east.server().pgdata();
        lab.exec("sh", "-c", "rm \"$0\"/pg_wal/0*", data).ok();

        east.walferry("promote", "--force").fails("stops again after every start", "restore --as-primary");

        east.stopAgent();
        lab.exec("mv", data, lab.path("east-damaged")).ok();
        Running restore = east.begin("restore", "--to", data, "--as-primary");
        Wait.until("its replay", () -> Files.exists(data.resolve("postmaster.pid")));
        restore.kill();
        Processes.postgresIn(data).forEach(Processes::killTree);
        east.run().awaitStatus("the remains to be named", status -> status.complainsOf("not a whole data directory"));
        east.walferry("restore", "--to", data, "--as-primary").ok();
        assertThat(SmallSegments.marksOn(east.server())).containsExactly("shipped");
    }
}
