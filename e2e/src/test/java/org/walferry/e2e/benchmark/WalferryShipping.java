package org.walferry.e2e.benchmark;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Processes;
import org.walferry.e2e.harness.Server;

/** Walferry with its defaults, through the packaged command. */
final class WalferryShipping implements Shipping {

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

    WalferryShipping live() {
        west.set("replay", "live");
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
    public Optional<Path> archive() {
        return Optional.of(west.home().resolve("archive/wal"));
    }

    /** The agents are frozen rather than ended: they are daemons, and a backlog mostly finds them running. */
    @Override
    public void pause() {
        standby().stop();
        east.agent().signal("STOP");
        west.agent().signal("STOP");
        // A running agent would have followed the WAL as it was written, and have none of that left to read.
        rig.primary()
                .sql("select pg_terminate_backend(pid) from pg_stat_replication where application_name = 'walferry'");
    }

    @Override
    public void standBy() {
        west.agent().signal("CONT");
        standby().start();
    }

    @Override
    public void release() {
        rig.archiveWith(archiveCommand);
        east.agent().signal("CONT");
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
