package org.walferry.e2e.failover;

import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** A chain of failovers: each promoted node seeds the standby of the next step. */
@Story
class PromotionIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private Node primary;

    @Test
    @Order(1)
    void fastOpensAtWhatIsReplayed() {
        primary = lab.primary("first");
        primary.server().sql("create table notes (note text)");
        Node next = lab.standby(primary, "second");
        shipWithoutReplay(next, "received");
        primary.crash();

        lab.write(next.triggerFile(), " Fast\r\n".getBytes(UTF_16));
        awaitPromotion(next, 2);
        assertThat(next.server().column("select note from notes")).isEmpty();
    }

    @Test
    @Order(2)
    void smartSurvivesTheDeathOfBothAgentAndPostgresHalfWay() {
        Path fencing = lab.path("fencing");
        Path fenced = lab.path("fenced");
        Path opened = lab.path("opened");
        Node next = lab.node("third")
                .set("when_replaced", "keep")
                .set(
                        "fence_command",
                        "touch %s; until [ -e %s ] || [ ! -e %s ]; do sleep 0.05; done"
                                .formatted(fencing, fenced, fencing))
                .set("on_promote_command", "touch " + opened)
                .join(primary)
                .run()
                .awaitStandby();
        shipWithoutReplay(next, "smart");
        primary.crash();

        lab.write(next.triggerFile(), "\uFEFF SMART \r\n".getBytes(UTF_8));
        Wait.until("fence_command to run", () -> Files.exists(fencing));
        assertThat(next.server().inRecovery()).isTrue();
        assertThat(opened).doesNotExist();
        next.crash();
        lab.write(fenced, "");

        awaitPromotion(next.run(), 3);
        assertThat(next.server().column("select note from notes")).containsExactly("smart");
        Wait.until("on_promote_command to run", () -> Files.exists(opened));
    }

    @Test
    @Order(3)
    void aTriggerMadeWhileTheAgentIsDownIsObeyedThoughThePrimaryLives() {
        Node next = lab.standby(primary, "fourth");
        shipWithoutReplay(next, "offline");
        Node old = primary;
        next.killAgent().trigger("");

        awaitPromotion(next.run(), 4);
        assertThat(next.server().column("select note from notes")).containsExactly("smart", "offline");
        String late = old.server().switchWal();
        Wait.holds(
                "no acknowledgement for the old primary",
                Duration.ofSeconds(1),
                () -> !old.server().hasArchived(late));
        old.crash();
    }

    @Test
    @Order(4)
    void theCommandWaitsUntilWritableAndCanBeRepeated() {
        Node next = lab.standby(primary, "fifth");
        shipWithoutReplay(next, "command");
        primary.crash();

        next.walferry("promote").ok();
        assertThat(next.server().timeline()).isEqualTo(5);
        assertThat(next.server().column("select note from notes")).containsExactly("smart", "offline", "command");
        assertThat(next.walferry("promote").ok().text()).containsIgnoringCase("already");
    }

    private void shipWithoutReplay(Node standby, String note) {
        standby.server().catchUpWith(primary.server());
        standby.server().sql("select pg_wal_replay_pause()");
        primary.server().switchWal(); // A pause takes effect before the next record.
        standby.server().await("select pg_get_wal_replay_pause_state() = 'paused'");
        primary.server().sql("insert into notes values ('" + note + "')");
        standby.awaitStored(primary.server().ship());
    }

    private void awaitPromotion(Node node, int timeline) {
        node.server().awaitWritable();
        assertThat(node.server().timeline()).isEqualTo(timeline);
        node.server().ship();
        Wait.until("the trigger to be removed", () -> !Files.exists(node.triggerFile()));
        primary = node;
    }
}
