package org.walferry.e2e.benchmark;

import java.nio.file.Path;
import java.util.Optional;

/** PostgreSQL's own replication, with neither TLS nor compression. */
final class StreamingShipping extends PeerShipping {
    static final String NAME = "streaming";

    private final int port;

    StreamingShipping(Rig rig) {
        super(rig, Tool.STREAMING);
        port = rig.across(rig.primary().port());
    }

    @Override
    String restoreCommand() {
        return "";
    }

    @Override
    public Optional<Path> archive() {
        return Optional.empty();
    }

    @Override
    public void release() {
        standby().set("primary_conninfo", "host=127.0.0.1 port=" + port + " application_name=" + NAME);
    }

    @Override
    public void stop() {
        standby().set("primary_conninfo", "");
        super.stop();
    }
}
