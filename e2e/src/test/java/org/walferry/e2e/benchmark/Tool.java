package org.walferry.e2e.benchmark;

import java.io.IOException;
import java.util.Locale;

/** Walferry and its peers. */
enum Tool {
    WALFERRY("Walferry"),
    PGBACKREST("pgBackRest"),
    STREAMING("Streaming"),
    SCRIPT("Script");

    private final String label;

    Tool(String label) {
        this.label = label;
    }

    String label() {
        return label;
    }

    /** Gives the primary a standby by this tool, and lets WAL flow. */
    Shipping start(Rig rig) throws IOException {
        return switch (this) {
            case WALFERRY -> new WalferryShipping(rig).seed();
            case PGBACKREST -> new PgBackRestShipping(rig).start();
            case STREAMING -> new StreamingShipping(rig).start();
            case SCRIPT -> new ScriptShipping(rig).start();
        };
    }

    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT);
    }
}
