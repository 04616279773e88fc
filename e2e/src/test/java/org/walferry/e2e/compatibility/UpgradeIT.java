package org.walferry.e2e.compatibility;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.e2e.compatibility.Upgrades.assertRuns;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Distribution;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Ports;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;
import org.walferry.e2e.harness.Workload;
import org.walferry.e2e.recovery.Restored;

/** A pair of the last release, upgraded one host at a time while clients commit with {@code tail = sync}. */
@Story
class UpgradeIT {
    private static final String RESTORE_POINT = "before the upgrade";
    private static final String[] JSON_OF_A_PRIMARY = {"check"};
    private static final String[] JSON_OF_A_STANDBY = {"check", "list", "verify", "drill"};

    @RegisterExtension
    final Lab lab = new Lab().asShipped();

    private final Map<Node, Integer> httpPorts = new HashMap<>();
    private final Map<Node, Seen> seen = new HashMap<>();
    private Path released;
    private Node east;
    private Node west;
    private Node north;
    private Workload workload;
    private List<String> oldSettings;
    private Set<Long> beforeTheRestorePoint;
    private byte[] oldHook;

    /** What the last release showed of a node. */
    private record Seen(Set<String> commands, Set<String> status, Set<String> routes, List<String> backups) {}

    @BeforeAll
    void installTheLastRelease() throws IOException {
        released = LastRelease.installIn(lab);
    }

    @Test
    @Order(1)
    void theLastReleaseMakesAPairWithAPast() throws Exception {
        west = node("west").installed(released).init();
        oldSettings = ScriptsView.settings(west);
        lab.write(west.home().resolve("walferry.toml"), String.join("\n", oldSettings));
        west.run();
        east = node("east").installed(released).join(west).run().awaitStandby();
        workload = lab.closing(new Workload(west.server(), 2, Duration.ofMillis(25)));
        workload.follow(east.server(), west.server());
        switchOver(west, east);
        east.walferry("backup").ok();
        beforeTheRestorePoint = workload.confirmed();
        east.server().sql("select pg_create_restore_point('" + RESTORE_POINT + "')");
        west.server().catchUpWith(east.server());

        remember(east, JSON_OF_A_PRIMARY);
        remember(west, JSON_OF_A_STANDBY);
        oldHook = Files.readAllBytes(hook(west));
        assertRuns(east, released);
        assertRuns(west, released);
    }

    @Test
    @Order(2)
    void aNewStandbyFollowsAnOldPrimary() {
        Set<String> oldStatusWhileDown = ScriptsView.status(west.stopAgent());
        assertThat(ScriptsView.status(west.installed(Distribution.launcher()))).containsAll(oldStatusWhileDown);
        upgrade(west);

        assertWorks(east, west);
    }

    @Test
    @Order(3)
    void anOldStandbyFollowsANewPrimary() {
        switchOver(east, west);

        assertWorks(west, east);
        east.walferry("drill").ok();
    }

    @Test
    @Order(4)
    void anOldStandbyTakesOverFromANewPrimary() {
        switchOver(west, east);
        assertRuns(east, released);
    }

    @Test
    @Order(5)
    void thePrimaryIsUpgradedAndAnOldInviteStillJoins() throws IOException {
        north = node("north");
        Path oldInvite = east.invite(north);
        upgrade(east.stopAgent());

        north.joinWith(oldInvite, east.server().postgres()).run().awaitStandby();

        north.server().catchUpWith(east.server());
        assertThat(oldSettings).contains("tail = \"async\"", "keep_backups = 2");
        assertThat(ScriptsView.settings(north)).containsAll(oldSettings);
    }

    @Test
    @Order(6)
    void aHostThatStillHasTheLastReleaseCanJoin() {
        Node south = node("south").installed(released).join(east).run().awaitStandby();

        south.server().catchUpWith(east.server());
        east.walferry("remove", "south").ok();
        south.crash();
    }

    @Test
    @Order(7)
    void scriptsFindAllThatTheyFoundBefore() {
        assertNothingIsGone(east, JSON_OF_A_PRIMARY);
        assertNothingIsGone(west, JSON_OF_A_STANDBY);
    }

    /** A call that began before an upgrade goes on in the old script. */
    @Test
    @Order(8)
    void theOldHookIsStillUnderstood() throws IOException {
        Map<Path, byte[]> current = new HashMap<>();
        for (Node node : List.of(east, west)) {
            current.put(hook(node), Files.readAllBytes(hook(node)));
            installHook(hook(node), oldHook);
        }

        // The first of these may be served by calls that had begun.
        for (int segment = 0; segment < 2; segment++) {
            east.server().ship();
            west.server().catchUpWith(east.server());
        }

        current.forEach(this::installHook);
    }

    @Test
    @Order(9)
    void everyOldBackupIsRestored() {
        for (Node node : List.of(east, west)) {
            node.walferry("verify").ok();
            assertThat(seen.get(node).backups()).isNotEmpty();
            for (String backup : seen.get(node).backups()) {
                Server copy = Restored.from(node, node.name() + backup, "--backup", backup, "--name", RESTORE_POINT)
                        .ok();

                assertThat(Workload.missing(beforeTheRestorePoint, copy)).isEmpty();
                assertThat(workload.missingFrom(copy))
                        .as("commits after the target")
                        .isNotEmpty();
                copy.stop();
            }
        }
    }

    @Test
    @Order(10)
    void aFailoverLosesNothingAndTheOldPrimaryRejoins() throws IOException {
        east.crash();
        west.failOver();

        assertPromoted(east, west);
        east.run().walferry("rejoin").ok();
        east.awaitStandby().server().catchUpWith(west.server());
        north.server().catchUpWith(west.server());
        west.walferry("check").ok();
    }

    private Node node(String name) {
        int port = Ports.next();
        Node node = Upgrades.nodeOf(Distribution.launcher(), lab, name)
                .set("tail", "sync")
                .set("keep_backups", 10)
                .set("http_listen", "127.0.0.1:" + port)
                .set("on_promote_command", """
                        echo $OLD_PRIMARY $OLD_PRIMARY_HOST $NEW_PRIMARY $NEW_PRIMARY_HOST >"$WALFERRY_HOME/../told\"""");
        httpPorts.put(node, port);
        return node;
    }

    /** Starts the new agent beside the PostgreSQL that the old one left running. */
    private void upgrade(Node stopped) {
        long postmaster = stopped.server().pid();

        stopped.installed(Distribution.launcher()).run();

        workload.awaitMore(10);
        assertRuns(stopped, Distribution.launcher());
        assertThat(stopped.server().pid()).isEqualTo(postmaster);
    }

    private void assertWorks(Node primary, Node standby) {
        standby.server().catchUpWith(primary.server());
        standby.walferry("backup").ok();
        primary.walferry("check").ok();
        standby.walferry("check").ok();
    }

    private void switchOver(Node from, Node to) {
        awaitSynchronous(from);

        to.walferry("switchover").ok();

        assertPromoted(from, to);
        awaitSynchronous(to);
        from.server().catchUpWith(to.server());
    }

    private void assertPromoted(Node from, Node to) {
        workload.awaitMore(10);
        Set<Long> confirmed = workload.confirmed();
        assertThat(Workload.missing(confirmed, to.server())).isEmpty();
        Wait.untilAsserted(
                "on_promote_command",
                () -> assertThat(lab.path("told")).hasContent(from.name() + " 127.0.0.1 " + to.name() + " 127.0.0.1"));
    }

    private static void awaitSynchronous(Node primary) {
        primary.server().await("select count(*) = 1 from pg_stat_replication where sync_state in ('sync', 'quorum')");
    }

    private void remember(Node node, String[] withJson) throws Exception {
        Set<String> commands = ScriptsView.commands(node, withJson);
        List<String> backups = node.walferry("list", "--json").ok().json().getAsJsonArray("backups").asList().stream()
                .map(backup -> backup.getAsJsonObject().get("id").getAsString())
                .toList();
        node.awaitStatus("no problems", status -> status.problemCodes().isEmpty());
        seen.put(node, new Seen(commands, ScriptsView.status(node), ScriptsView.routes(httpPorts.get(node)), backups));
        assertThat(seen.get(node).routes()).contains("/health answers 200", "walferry_node_info{node,role,state}");
    }

    private void assertNothingIsGone(Node node, String[] withJson) {
        Seen before = seen.get(node);
        assertThat(ScriptsView.commands(node, withJson)).containsAll(before.commands());
        Wait.untilAsserted(node.name() + "'s status and routes", () -> {
            assertThat(ScriptsView.status(node)).containsAll(before.status());
            assertThat(ScriptsView.routes(httpPorts.get(node))).containsAll(before.routes());
        });
    }

    private void installHook(Path hook, byte[] script) {
        Path draft = lab.write(hook.resolveSibling("draft"), script);
        lab.exec("sh", "-c", "chmod 700 \"$0\" && mv \"$0\" \"$1\"", draft, hook)
                .ok();
    }

    private static Path hook(Node node) {
        return node.home().resolve("walferry-hook");
    }
}
