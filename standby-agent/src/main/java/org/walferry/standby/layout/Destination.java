package org.walferry.standby.layout;

import java.nio.file.Path;
import java.util.Map;

/**
 * Where a copy goes.
 *
 * @param tablespaces the operator's choices, from old path to new
 * @param sideCopy whether the source's tablespace paths are out of bounds even where they are free
 */
public record Destination(Path pgdata, Map<String, String> tablespaces, boolean sideCopy) {
    public Destination {
        pgdata = pgdata.toAbsolutePath().normalize();
        tablespaces = Map.copyOf(tablespaces);
    }
}
