package org.walferry.e2e.outage;

import static org.assertj.core.api.Assertions.assertThat;

import io.grpc.ConnectivityState;
import io.grpc.ManagedChannel;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.core.compression.CompressedFile;
import org.walferry.core.home.Home;
import org.walferry.core.link.Transport;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Report;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** Four standbys under one load: one sound, one whose link falls silent, one slow and one away. The waits overlap. */
@Story
class BadLinksIT {
    private static final Duration NOTICED_WITHIN = Duration.ofSeconds(20);
    private static final Duration RESUMED_WITHIN = Duration.ofSeconds(5);

    /** gRPC pings every 10 s, and a server that minds hangs up at the third ping. */
    private static final Duration THREE_PINGS = Duration.ofSeconds(33);

    @RegisterExtension
    final Lab lab = new Lab();

    private final ScheduledExecutorService writer = Executors.newSingleThreadScheduledExecutor();
    private final AtomicBoolean idleLinkDropped = new AtomicBoolean();
    private Server primary;
    private Node east;
    private Node sound;
    private Node silent;
    private Node slow;
    private Node away;
    private Instant idleSince;
    private Instant faultsSince;
    private String firstMissed;
    private Future<?> load;

    @BeforeAll
    void startClusterAndFaults() throws IOException {
        lab.closing(writer::shutdownNow);
        primary = SmallSegments.start(lab, lab.path("east-data"));
        east = lab.node("east")
                .env("WALFERRY_JAVA_OPTS", "-Djdk.net.hosts.file=" + resolveAwayTo("127.0.0.1"))
                .init(primary)
                .run();
        sound = lab.node("sound").join(east).run();
        openIdleLinkTo(sound);
        silent = lab.node("silent").behindRelay().joinArchiveOnly(east).run();
        slow = lab.node("slow").behindRelay().joinArchiveOnly(east).run();
        away = lab.node("away");
        east.walferry("invite", "away", "--address", "away.test:" + away.port(), "--out", lab.path("away.invite"))
                .ok();
        away.walferry("join", lab.path("away.invite"), "--archive-only", "--listen", away.listen())
                .ok();
        away.run();
        for (Node member : List.of(sound, silent, slow, away)) {
            Wait.until(member.name() + " to be seeded", () -> member.log().contains("seeded"));
        }
        sound.awaitStandby();

        away.stopAgent();
        slow.relay().slow(300 << 10);
        silent.relay().silence();
        faultsSince = Instant.now();
        firstMissed = SmallSegments.mark(primary, "first");
        load = writer.scheduleWithFixedDelay(() -> primary.writeWal(1), 0, 400, TimeUnit.MILLISECONDS);
    }

    @Test
    @Order(1)
    void slowSilentAndDeadStandbysDoNotHoldUpASoundOne() {
        primary.writeWal(30);
        String segment = SmallSegments.mark(primary, "unhindered");

        primary.awaitArchived(segment);
        SmallSegments.awaitMark(sound.server(), "unhindered");

        assertThat(List.of(slow, silent, away))
                .allSatisfy(member -> assertThat(member.stored(segment)).isEmpty());
    }

    @Test
    @Order(2)
    void aSilentLinkIsNoticedOnBothEndsAndReplaced() {
        int before = east.log().length();

        Wait.until("the standby to notice", () -> silent.log().contains("is up, but does not get through"));
        Wait.until("the primary to notice", () -> east.log().substring(before).contains("cannot reach silent"));
        Instant noticed = Instant.now();

        assertThat(noticed).isBefore(faultsSince.plus(NOTICED_WITHIN));
        silent.awaitStored(firstMissed);
        assertThat(Instant.now()).isBefore(noticed.plus(RESUMED_WITHIN));
    }

    @Test
    @Order(3)
    void statusWarnsWhenShippingKeepsFallingBehind() {
        Report status = east.awaitStatus("slow is named", now -> now.complainsOf("faster than it is shipped: slow"));

        assertThat(status.problemCodes()).contains("falling_behind");
        load.cancel(false);
        slow.relay().slow(0);
    }

    @Test
    @Order(4)
    void anIdleLinkIsNeverDroppedForItsPings() {
        Duration left = Duration.between(Instant.now(), idleSince.plus(THREE_PINGS));

        Wait.holds("the idle link", left.isNegative() ? Duration.ZERO : left, () -> !idleLinkDropped.get());
    }

    @Test
    @Order(5)
    void aStandbyThatReturnsUnderANewAddressIsFedAtOnceFromThePrimarysArchive() {
        SmallSegments.recycle(primary, firstMissed);
        assertThat(east.stored(firstMissed)).isPresent();
        resolveAwayTo("127.0.0.2");

        away.set("listen", "127.0.0.2:" + away.port()).run();
        away.awaitStatus("its agent is back", status -> status.text("state").equals("storing"));
        Instant back = Instant.now();

        away.awaitStored(firstMissed);
        assertThat(Instant.now()).isBefore(back.plus(RESUMED_WITHIN));
    }

    @Test
    @Order(6)
    void thePrimaryLetsGoOfAFileOnceEveryMemberIsPastIt() throws IOException {
        sound.server().catchUpWith(primary);
        sound.server().sql("checkpoint");
        String last = primary.ship();

        Wait.until("the primary to prune", () -> east.stored(firstMissed).isEmpty());

        for (Node member : List.of(sound, silent, slow, away)) {
            member.awaitStored(last);
            assertThat(CompressedFile.verify(member.awaitStored(firstMissed), firstMissed))
                    .isEqualTo(CompressedFile.verify(sound.awaitStored(firstMissed), firstMissed));
        }
    }

    /** The primary's agent looks names up in this file alone. */
    private Path resolveAwayTo(String address) {
        return lab.write(lab.path("hosts"), "127.0.0.1 localhost\n" + address + " away.test\n");
    }

    /** Dialled as the agents dial, and then left without a call. */
    private void openIdleLinkTo(Node member) throws IOException {
        Home home = Home.open(east.home());
        ManagedChannel link = Transport.dial(home.roster().member(member.name()).orElseThrow(), home.identity());
        lab.closing(link::shutdownNow);
        Wait.until("the idle link to open", () -> link.getState(true) == ConnectivityState.READY);
        link.notifyWhenStateChanged(ConnectivityState.READY, () -> idleLinkDropped.set(true));
        idleSince = Instant.now();
    }
}
