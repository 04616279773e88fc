package org.walferry.e2e.promotion;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.e2e.harness.SmallSegments.awaitMark;
import static org.walferry.e2e.harness.SmallSegments.mark;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Running;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** Orders to promote that another promotion overtakes. */
@Story
class LapsedPromotionIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private Node second;
    private Node third;
    private Node fourth;
    private Node fifth;

    @Test
    @Order(1)
    void aHostThatDiedInMidPromotionFollowsAfterItsBoot() throws IOException {
        Node first = lab.node("first")
                .init(SmallSegments.start(lab, lab.path("first-data")))
                .run();
        second = lab.node("second").join(first).run();
        third = withCommands("third").join(first).run();
        fourth = lab.node("fourth").join(first).run();
        List.of(second, third, fourth)
                .forEach(standby -> standby.awaitStandby().server().catchUpWith(first.server()));
        fourth.stopAgent().trigger("fast");
        first.crash();
        triggerUntilItFences(third, 1);
        third.crash();

        second.walferry("promote").fails("third is being promoted", "--force");
        second.walferry("promote", "--force").ok();
        mark(second.server(), "on second");
        third.run();

        assertFollows(third, "on second");
        assertThat(commandsRun()).containsExactly("fence");
    }

    @Test
    @Order(2)
    void aTriggerMadeUnderAnEarlierPrimaryIsSetAside() {
        assertFollows(fourth.run(), "on second");

        assertThat(second.status().text("role")).isEqualTo("primary");
    }

    @Test
    @Order(3)
    void ofTwoTriggersTheEarlierYields() throws IOException {
        second.crash();
        Files.delete(setAside(third));
        triggerUntilItFences(third, 2);

        fourth.failOver();

        mark(fourth.server(), "on fourth");
        assertFollows(third, "on fourth");
        assertThat(commandsRun()).containsExactly("fence", "fence");
    }

    @Test
    @Order(4)
    void aServerThatHadOpenedIsReplacedAndRunsNoCommand() throws IOException {
        fifth = lab.standby(fourth, "fifth");
        third.server().catchUpWith(fourth.server());
        fourth.crash();
        killAgentAsRecoveryEnds(third);
        triggerUntilItFences(third, 3);

        Running forced = third.begin("promote", "--force");
        third.server().awaitWritable();
        forced.finish();
        third.server().kill();
        fifth.walferry("promote", "--force").ok();
        third.server().start();
        third.run();

        assertThat(third.awaitProblem("replaced").get("fix").getAsString()).contains("walferry rejoin");
        third.awaitStandby();
        assertThat(commandsRun()).containsExactly("fence", "fence", "fence");
        assertThat(fifth.status().problemCodes()).doesNotContain("replaced");
    }

    @Test
    @Order(5)
    void forceDoesNotWaitForAFenceCommandThatHangs() {
        Node sixth = withCommands("sixth").join(fifth).run().awaitStandby();
        fifth.crash();
        triggerUntilItFences(sixth, 4);

        assertThat(sixth.walferry("promote", "--force").ok().out()).contains("--force did not wait");

        assertThat(sixth.server().inRecovery()).isFalse();
    }

    /** Its {@code fence_command} hangs for as long as the lab exists. */
    private Node withCommands(String name) {
        Path log = lab.path("commands");
        return lab.node(name)
                .set("command_timeout", "10m")
                .set("fence_command", "echo fence >>%s; while [ -e %s ]; do sleep 0.5; done".formatted(log, log))
                .set("on_promote_command", "echo promoted >>" + log);
    }

    private List<String> commandsRun() throws IOException {
        return Files.readAllLines(lab.path("commands"));
    }

    private void triggerUntilItFences(Node node, int fences) {
        node.trigger("");
        Wait.until("fence_command to run", () -> commandsRun().size() == fences);
    }

    /** PostgreSQL asks for the old timeline's history after it has removed standby.signal. */
    private void killAgentAsRecoveryEnds(Node node) throws IOException {
        Path hook = node.home().resolve("walferry-hook");
        String strike = "if [[ $2 == *.history && ! -e standby.signal ]]; then kill -KILL %d; exit 1; fi\n";
        lab.write(hook, strike.formatted(node.agent().pid()) + Files.readString(hook));
    }

    private static void assertFollows(Node node, String mark) {
        awaitMark(node.server(), mark);
        assertThat(node.server().inRecovery()).isTrue();
        Wait.until("the trigger to be set aside", () -> Files.exists(setAside(node)));
        assertThat(node.triggerFile()).doesNotExist();
    }

    private static Path setAside(Node node) {
        return node.home().resolve("promote.trigger.ignored");
    }
}
