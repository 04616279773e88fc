package org.walferry.e2e.promotion;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.e2e.harness.SmallSegments.mark;
import static org.walferry.e2e.harness.SmallSegments.marksOn;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.core.status.Status;
import org.walferry.core.wal.Lsn;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.LiveStatus;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Running;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** The primary's PostgreSQL is dead, and its agent has WAL that the standby lacks. Each promoted node seeds the next. */
@Story
class PeerWalIT {
    private static final long SLOW_BYTES_PER_SECOND = 200_000;

    @RegisterExtension
    final Lab lab = new Lab();

    private Node primary;

    @Test
    @Order(1)
    void aSmartPromotionGoesOnWhileWalArrivesAndShowsHowFarItIs() {
        primary = node("first")
                .init(SmallSegments.start(lab, lab.path("first-data")))
                .run();
        Node next = standbyWithABacklog("second");

        Running promote = promoteUntilWalArrives(next);
        Wait.until("more progress", () -> promote.text().lines().distinct().count() > 1);
        primary.relay().slow(0);

        assertThat(promote.finish().ok().text())
                .contains("is taking WAL from first", "took the WAL")
                .doesNotContain("Left behind");
        assertThat(marksOn(next.server())).contains("last before second");
        succeed(next);
    }

    @Test
    @Order(2)
    void fastCutsItShortAndLeavesTheArchiveSound() {
        Node next = standbyWithABacklog("third");
        Running promote = promoteUntilWalArrives(next);

        assertThat(next.walferry("promote", "--fast").ok().out()).contains("second has WAL up to");

        promote.finish().ok();
        assertThat(marksOn(next.server())).doesNotContain("last before third");
        next.server().ship();
        next.walferry("verify").ok();
        succeed(next);
    }

    @Test
    @Order(3)
    void aPrimaryThatFallsSilentDoesNotBlockItAndIsStated() {
        Node next = standbyWithABacklog("fourth");
        Running promote = promoteUntilWalArrives(next);

        primary.relay().cut();

        assertThat(promote.finish().ok().out()).contains("the old primary, third, did not answer", "took the WAL");
        next.set("tail", "off").stopAgent().run();
        succeed(next);
    }

    @Test
    @Order(4)
    void otherWalIsNotSplicedOnAtTheStartOfASegment() {
        Node next = standby("fifth");

        promoteAfterARollback(next, () -> next.awaitStored(mark(primary.server(), "kept by fifth")));

        succeed(next);
    }

    @Test
    @Order(5)
    void norDoesAWholeSegmentTakeThePlaceOfTheTail() {
        Node next = standby("sixth");

        promoteAfterARollback(next, () -> {
            // So much that it alone tells the two histories apart.
            primary.server()
                    .sql(
                            "select pg_logical_emit_message(true, 'filler', repeat('x', 20000))",
                            "insert into marks values ('kept by sixth')");
            String end = primary.server().text("select pg_current_wal_flush_lsn()");
            Wait.until(
                    "the tail",
                    () -> primary.server()
                            .is("select '%s'::pg_lsn >= '%s'"
                                    .formatted(status(next).durableLsn(), end)));
        });
    }

    /** The primary's host goes back to before {@code write}, and writes other WAL that reaches further. */
    private void promoteAfterARollback(Node standby, Runnable write) {
        Path data = primary.server().pgdata();
        primary.server().stop();
        primary.stopAgent();
        lab.exec("cp", "-a", data, primary.home(), lab.directory(primary.name() + "-snapshot"))
                .ok();
        primary.server().start();
        primary.run();
        write.run();
        standby.relay().cut();
        long postmaster = primary.server().pid();
        primary.crash();
        Wait.until("the postmaster to be reaped", () -> !Files.exists(Path.of("/proc/" + postmaster)));
        for (Path folder : List.of(data, primary.home())) {
            lab.exec("rm", "-rf", folder).ok();
            lab.exec("mv", lab.path(primary.name() + "-snapshot").resolve(folder.getFileName()), folder)
                    .ok();
        }
        primary.server().start();
        primary.run();
        for (int i = 0; i < 3; i++) {
            mark(primary.server(), "after the rollback");
        }
        primary.server().kill();

        assertThat(standby.walferry("promote", "--force").ok().out())
                .contains(primary.name() + " has WAL that differs from ours")
                .doesNotContain("took the WAL");
        assertThat(marksOn(standby.server()))
                .contains("kept by " + standby.name())
                .doesNotContain("after the rollback");
    }

    private Node standbyWithABacklog(String name) {
        Node standby = standby(name);
        standby.relay().cut();
        primary.server().writeWal(10);
        primary.server().sql("insert into marks values ('last before " + name + "')");
        primary.server().kill();
        primary.relay().slow(SLOW_BYTES_PER_SECOND);
        return standby;
    }

    private static Running promoteUntilWalArrives(Node standby) {
        Lsn before = Lsn.parse(standby.status().text("durable_lsn"));
        Running promote = standby.begin("promote", "--force");
        Wait.until("WAL to arrive", () -> {
            Status now = status(standby);
            return now.durableLsn().isAfter(before)
                    && now.problems().stream()
                            .anyMatch(problem -> problem.code().equals("promotion_fetching"));
        });
        return promote;
    }

    private static Status status(Node node) throws InterruptedException {
        return LiveStatus.ask(node).orElseThrow();
    }

    private Node standby(String name) {
        return node(name).join(primary).run().awaitStandby();
    }

    private Node node(String name) {
        return lab.node(name).behindRelay();
    }

    private void succeed(Node next) {
        primary.killAgent();
        next.relay().repair();
        primary = next;
    }
}
