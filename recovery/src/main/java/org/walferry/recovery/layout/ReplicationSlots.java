package org.walferry.recovery.layout;

import java.io.IOException;
import java.nio.file.Path;
import java.util.function.Consumer;

/** A former primary's slots: nothing reads from them on a standby, so they would retain its WAL for ever. */
public final class ReplicationSlots {
    private ReplicationSlots() {}

    /** For a stopped server. */
    public static void setAside(Path pgdata, Path folder, Consumer<String> say) throws IOException {
        for (Path slot : Trees.entries(pgdata.resolve("pg_replslot"))) {
            Trees.moveInto(slot, folder);
            say.accept("Set aside the replication slot " + slot.getFileName()
                    + ", which would have retained WAL for ever.");
        }
    }
}
