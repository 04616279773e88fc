package org.walferry.e2e.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Processes;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Server;

/** Walferry with its defaults, through the packaged command. */
final class WalferryShipping implements Shipping {
    /** Lets an agent finish starting, which a real backlog would not have to wait for. */
    private static final Duration START_UP = Duration.ofSeconds(1);

    private final Rig rig;
    private final Node east;
    private final Node west;
    private String archiveCommand = "";

    WalferryShipping(Rig rig) {
        this.rig = rig;
        east = rig.lab().node("east");
        west = rig.across(rig.lab().node("west"));
        for (Node node : List.of(east, west)) {
            node.unset("min_free_space");
            Machine.overrides().forEach(node::env);
        }
    }

    WalferryShipping tail(String mode) {
        east.set("tail", mode);
        west.set("tail", mode);
        return this;
    }

    /** Everything short of starting the standby's agent. */
    WalferryShipping join() {
        east.init(rig.primary(), "--force").run();
        west.join(east);
        archiveCommand = rig.primary().text("show archive_command");
        return this;
    }

    WalferryShipping seed() {
        join();
        west.run().awaitStandby();
        return this;
    }

    Node east() {
        return east;
    }

    Node west() {
        return west;
    }

    static double peakMebibytes(Node node) {
        return Processes.peakResidentBytes(node.agent().pid()) / 1048576.0;
    }

    double largerPeakMebibytes() {
        return Math.max(peakMebibytes(east), peakMebibytes(west));
    }

    @Override
    public Server standby() {
        return west.server();
    }

    @Override
    public List<Path> folders() {
        return List.of(east.home(), west.home(), standby().pgdata());
    }

    @Override
    public Optional<Path> archive() {
        return Optional.of(west.home().resolve("archive/wal"));
    }

    /** The primary's agent does not wait for the archiver, so the other is frozen to hold it back. */
    @Override
    public void standBy() throws InterruptedException {
        west.run().awaitStandby();
        Thread.sleep(START_UP.toMillis());
        west.agent().signal("STOP");
        List<String> before = packedOnPrimary();
        east.run();
        Thread.sleep(START_UP.toMillis());
        assertThat(packedOnPrimary()).as("packed before the clock starts").isSubsetOf(before);
    }

    private List<String> packedOnPrimary() {
        return Result.of("find", east.home().resolve("archive/wal"))
                .ok()
                .out()
                .lines()
                .toList();
    }

    @Override
    public void release() {
        west.agent().signal("CONT");
        rig.archiveWith(archiveCommand);
    }

    @Override
    public void trigger(Session onStandby) throws IOException {
        Files.createFile(west.triggerFile());
    }

    @Override
    public List<ProcessHandle> besidePrimary() {
        return List.of(east.agent().process().toHandle());
    }

    @Override
    public void stop() {
        east.stopAgent();
        standby().pgCtl("stop", "-m", "immediate").ok();
        west.stopAgent();
    }
}
