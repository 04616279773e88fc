package org.walferry.e2e.benchmark;

import java.nio.file.Path;
import java.sql.SQLException;
import java.util.List;
import org.walferry.e2e.harness.Ports;
import org.walferry.e2e.harness.Server;

/** What the peers share: a standby from a cold copy, which PostgreSQL itself keeps in recovery and promotes. */
abstract class PeerShipping implements Shipping {
    final Rig rig;
    final Path folder;
    private final Server standby;

    PeerShipping(Rig rig, Tool tool) {
        this.rig = rig;
        folder = rig.lab().directory(tool.toString());
        standby =
                rig.lab().serverAt(folder.resolve(tool + "-data"), rig.primary().postgres(), Ports.next());
    }

    /** Empty for a tool that restores nothing. */
    abstract String restoreCommand();

    final Shipping start() {
        rig.copyPrimaryTo(standby.pgdata());
        rig.lab().write(standby.pgdata().resolve("standby.signal"), "");
        rig.lab().write(standby.pgdata().resolve("postgresql.auto.conf"), """
                port = %s
                archive_command = '%s'
                restore_command = '%s'
                wal_retrieve_retry_interval = 100ms
                """.formatted(
                        standby.port(), Rig.ARCHIVE_NOWHERE, restoreCommand()));
        standBy();
        release();
        return this;
    }

    @Override
    public void standBy() {
        standby.start();
    }

    @Override
    public abstract void release();

    @Override
    public final Server standby() {
        return standby;
    }

    @Override
    public final void trigger(Session onStandby) throws SQLException {
        onStandby.run("select pg_promote(wait => false)");
    }

    @Override
    public List<ProcessHandle> besidePrimary() {
        return List.of();
    }

    @Override
    public void stop() {
        standby.stop();
    }
}
