package org.walferry.primary.ship;

import org.walferry.cluster.agent.Node;
import org.walferry.core.postgres.PgServer;
import org.walferry.primary.ledger.Ledger;
import org.walferry.primary.wal.PgWal;
import org.walferry.primary.wal.ReadyFiles;
import org.walferry.primary.wal.WalSource;
import org.walferry.primary.wal.WritePosition;

/** What the links ship, and where they report. */
public record PrimaryContext(
        Node node,
        PgServer server,
        PgWal pgWal,
        ReadyFiles ready,
        WalSource source,
        WritePosition position,
        Ledger ledger,
        Confirmations confirmations) {

    public boolean isReplaced() {
        return !node.roles().state().isPrimary();
    }

    /** No standby has caught up yet, so the own archive is enough. */
    public boolean isInGrace() {
        return node.roles().state().isInGrace();
    }
}
