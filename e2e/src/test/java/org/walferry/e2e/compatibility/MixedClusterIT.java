package org.walferry.e2e.compatibility;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.e2e.compatibility.Upgrades.assertRuns;
import static org.walferry.e2e.compatibility.Upgrades.upgrade;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.core.home.Home;
import org.walferry.e2e.harness.Distribution;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** Members come and go while the hosts are upgraded one by one. The last release passes on only the bare list. */
@Story
class MixedClusterIT {
    @RegisterExtension
    final Lab lab = new Lab().asShipped();

    private Path released;
    private Node east;
    private Node west;

    /** Keeps the last release to the end. */
    private Node vault;

    /** Is upgraded first. */
    private Node early;

    private Node removed;

    @BeforeAll
    void makeAClusterOfTheLastRelease() throws IOException {
        released = LastRelease.installIn(lab);
        east = old("east").init(SmallSegments.start(lab, lab.path("east-data"))).run();
        west = old("west").join(east).run();
        vault = old("vault").joinArchiveOnly(east).run();
        removed = old("removed").joinArchiveOnly(east).run();
        early = old("early").joinArchiveOnly(east).run();
        west.awaitStandby();
        awaitWalFrom(east, west, vault, removed, early);
    }

    @Test
    @Order(1)
    void aRemovalByTheLastReleaseHoldsForTwoThatMissedItAndAreUpgraded() {
        early.stopAgent();
        removed.stopAgent();
        east.walferry("remove", "removed").ok();
        awaitListed("removed", false, west, vault);

        upgrade(removed);
        upgrade(early);

        awaitListed("removed", false, early);
        assertStaysOut(east, early);
    }

    @Test
    @Order(2)
    void anOldPrimaryInvitesAndRemovesForANewMember() {
        inviteAndRemove(Upgrades.nodeOf(Distribution.launcher(), lab, "first"), east, west, early);
    }

    /** As between the upgrade of the package and the restart of the service. */
    @Test
    @Order(3)
    void newCommandsWorkBesideAnOldAgentAndLeaveItsHomeAsItIs() {
        east.installed(Distribution.launcher());

        inviteAndRemove(old("second"), east, west, early);

        assertThat(east.status().text("state")).isEqualTo("shipping");
        east.walferry("list").ok();
        assertRuns(east, released);
        lab.exec(released, "status", "--json", "--home", east.home()).ok();
    }

    @Test
    @Order(4)
    void aSwitchoverThatTheLastReleaseLeftBlockedIsFinishedAfterBothAreUpgraded() throws IOException {
        SmallSegments.mark(east.server(), "before the switchover");
        // pg_ctl cannot create its signal file through this link.
        Path obstacle = Files.createSymbolicLink(west.server().pgdata().resolve("promote"), lab.path("no/such/file"));
        west.walferry("switchover").fails("the promotion holds");
        west.stopAgent();

        upgrade(east).awaitProblem("switchover_unfinished");
        assertThat(east.server().isRunning()).isFalse();
        Files.delete(obstacle);
        upgrade(west).server().awaitWritable();

        SmallSegments.mark(west.server(), "after it");
        SmallSegments.awaitMark(east.server(), "after it");
        assertThat(east.server().inRecovery()).isTrue();
        assertThat(SmallSegments.marksOn(west.server())).containsExactly("before the switchover", "after it");
        awaitWalFrom(west, vault, early);
    }

    @Test
    @Order(5)
    void aNewPrimaryInvitesAndRemovesForAnOldMember() {
        inviteAndRemove(old("third"), west, vault, east);

        assertRuns(vault, released);
        assertStaysOut(west, vault);
        awaitListed("removed", false, west, east, vault, early);
        Stream.of(removed, vault, early).forEach(Node::killAgent);
    }

    @Test
    @Order(6)
    void aReplacedPrimaryWithAMigratedHomeStaysWritableUntilItIsToldOtherwise() {
        assertThat(west.walferry("check").text()).contains("when_replaced is keep");
        west.crash();
        east.failOver();

        west.server().start();
        west.run().awaitProblem("replaced");

        SmallSegments.mark(west.server(), "still writable");
        assertThat(west.server().pgdata().resolve("standby.signal")).doesNotExist();

        west.stopAgent().set("when_replaced", "read-only").run().awaitStandby();
    }

    private Node old(String name) {
        return Upgrades.nodeOf(released, lab, name);
    }

    private static void awaitWalFrom(Node primary, Node... members) {
        for (Node member : members) {
            // A new member's archive begins with its seed.
            Wait.until(member.name() + "'s seed", () -> member.log().contains("seeded"));
        }
        String segment = primary.server().ship();
        Stream.of(members).forEach(member -> member.awaitStored(segment));
    }

    private static void inviteAndRemove(Node guest, Node primary, Node... others) {
        String name = guest.name();
        guest.joinArchiveOnly(primary).run();
        awaitWalFrom(primary, guest);
        awaitListed(name, true, others);

        primary.walferry("remove", name).ok();

        awaitListed(name, false, others);
        awaitListed(name, false, primary);
        guest.killAgent();
    }

    private static void awaitListed(String name, boolean listed, Node... members) {
        for (Node member : members) {
            Wait.untilAsserted(
                    member.name() + "'s member list",
                    () -> assertThat(Home.open(member.home())
                                    .roster()
                                    .member(name)
                                    .isPresent())
                            .as("%s is listed", name)
                            .isEqualTo(listed));
        }
    }

    private void assertStaysOut(Node primary, Node member) {
        String segment = primary.server().ship();
        member.awaitStored(segment);
        assertThat(removed.agent().isAlive()).isTrue();
        assertThat(removed.stored(segment)).isEmpty();
        assertThat(primary.status().member("removed")).isEmpty();
    }
}
