package org.walferry.core.postgres;

import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Where a node's PostgreSQL lives and how to log in to it. */
public record ServerSpec(
        Path pgdata, Path binDir, int port, @Nullable String conninfo) {
    /** Leaves out the conninfo, which may hold a password. */
    @Override
    public String toString() {
        return pgdata + " (port " + port + ")";
    }
}
