package org.walferry.e2e.roles;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.SmallSegments;

/** A change of role in which a member's disk has let it down. */
class DamagedMembersIT {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void acknowledgedWalThatIsDamagedOnAnotherStandbyBlocksAPromotionAndIsNamed() throws IOException {
        Node east = lab.node("east")
                .set("tail", "sync")
                .init(SmallSegments.start(lab, lab.path("east-data")))
                .run();
        Node west = lab.node("west").set("tail", "sync").join(east).run();
        Node north = lab.node("north").set("tail", "sync").join(east).run();
        west.awaitStandby().server().catchUpWith(east.server());
        north.awaitStandby().server().catchUpWith(east.server());
        east.server().await("select count(*) > 0 from pg_stat_replication where sync_state in ('sync', 'quorum')");
        west.stopAgent();
        east.server()
                .sql(
                        "insert into marks values ('sound')",
                        "insert into marks values ('spoilt')",
                        "insert into marks values ('later')");
        east.crash();
        north.killAgent();
        spoil(north);
        north.run().awaitProblem("tail_damaged");
        west.run().awaitStatus("replaying", status -> status.text("state").equals("replaying"));

        assertThat(west.walferry("promote").err()).contains("north has WAL up to", "promote --fast");
        assertThat(west.server().inRecovery()).isTrue();
        assertThat(west.walferry("promote", "--fast").ok().out()).contains("north has WAL up to");
    }

    @Test
    void aStandbyThatLosesItsDataInMidPromotionSaysHowToGetOn() {
        Node east = lab.primary("east");
        Node west =
                lab.node("west").set("fence_command", "false").join(east).run().awaitStandby();
        west.trigger("");
        west.awaitProblem("promotion_held");
        west.crash();
        lab.exec("mv", west.server().pgdata(), lab.path("dead-disk")).ok();
        west.run();

        west.awaitStatus("the way on", status -> status.complainsOf("`walferry remove west` on east"));
        east.walferry("remove", "west").ok();
        lab.standby(east, "north").server().catchUpWith(east.server());
    }

    private static void spoil(Node node) throws IOException {
        Path tail;
        try (Stream<Path> files = Files.list(node.home().resolve("archive/tail"))) {
            tail = files.max(Comparator.naturalOrder()).orElseThrow();
        }
        byte[] content = Files.readAllBytes(tail);
        content[new String(content, StandardCharsets.ISO_8859_1).indexOf("spoilt")] ^= 1;
        Files.write(tail, content);
    }
}
