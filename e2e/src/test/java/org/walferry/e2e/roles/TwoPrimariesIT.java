package org.walferry.e2e.roles;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import java.io.IOException;
import java.nio.file.Files;
import java.time.Duration;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** A failover away from a primary that is only cut off, and comes back. */
@Story
class TwoPrimariesIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;
    private Node vault;

    @Test
    @Order(1)
    void aFenceThatDoesNotEndBlocksThePromotionAndNoMemberAcknowledgesMeanwhile() {
        east = lab.node("east")
                .behindRelay()
                .set("when_replaced", "keep")
                .set("on_replaced_command", "echo $NEW_PRIMARY >> " + lab.path("replaced"))
                .init()
                .run();
        west = lab.node("west")
                .behindRelay()
                .set("command_timeout", "1s")
                .set("fence_command", "sleep 600")
                .set("on_promote_command", "echo moved from $OLD_PRIMARY; exit 3")
                .join(east)
                .run();
        vault = lab.node("vault").joinArchiveOnly(east).run();
        east.server().sql("create table notes (note text)");
        west.awaitStandby().server().catchUpWith(east.server());
        Wait.until("the vault to be seeded", () -> vault.log().contains("seeded"));
        vault.awaitStored(east.server().ship());

        west.trigger("");
        JsonObject held = west.awaitProblem("promotion_held");
        assertThat(held.get("message").getAsString()).contains("fence_command", "timed out");
        vault.awaitProblem("member_promoting");
        String segment = east.server().switchWal();
        Wait.holds(
                "no acknowledgement",
                Duration.ofSeconds(1),
                () -> !east.server().hasArchived(segment));
        assertThat(west.server().inRecovery()).isTrue();
    }

    @Test
    @Order(2)
    void removingTheTriggerCancelsOnEveryMember() throws IOException {
        Files.delete(west.triggerFile());
        String segment = east.server().ship();
        vault.awaitStored(segment);
        west.awaitStored(segment);
        assertThat(west.server().inRecovery()).isTrue();
    }

    @Test
    @Order(3)
    void forceGoesOnPastTheFenceAndPastAnAddressThatSwallowsPackets() {
        vault.stopAgent();
        east.relay().stall();
        west.relay().stall();
        assertThat(west.walferry("promote", "--force").ok().out())
                .contains("timeline 2", "fence_command failed", "on_promote_command failed", "moved from east");
        east.server().sql("insert into notes values ('split')");
    }

    @Test
    @Order(4)
    void theOldPrimaryLearnsThatItWasReplacedAndGetsNoMoreAcknowledgements() throws IOException {
        String segment = east.server().switchWal();
        east.relay().repair();
        west.relay().repair();
        assertThat(east.awaitProblem("replaced").get("severity").getAsString()).isEqualTo("critical");
        assertThat(west.awaitProblem("two_primaries").get("severity").getAsString())
                .isEqualTo("critical");
        Wait.until("the server's log to say why", () -> east.server().log().contains("was replaced by west"));

        vault.run().awaitStored(west.server().ship());
        assertThat(east.server().hasArchived(segment)).isFalse();
        assertThat(vault.stored(segment)).isEmpty();
        assertThat(west.stored(segment)).isEmpty();
        assertThat(west.server().column("select note from notes")).isEmpty();

        assertThat(Files.readAllLines(lab.path("replaced")))
                .as("on_replaced_command ran once for this run of the server")
                .containsExactly("west");
    }
}
