package org.walferry.primary.ledger;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.util.Set;
import java.util.function.Consumer;
import org.walferry.core.Clock;
import org.walferry.core.home.Home;
import org.walferry.core.home.Homes;
import org.walferry.core.members.Roster;
import org.walferry.core.powerloss.PowerLossScenario;
import org.walferry.core.wal.WalBuilder;
import org.walferry.core.wal.WalName;

/** A segment is dropped, and the members that lack it are given up. */
class LedgerPowerLossTest extends PowerLossScenario {
    private static final WalName DROPPED = WalBuilder.SIZE.segment(1, 5);

    @Override
    protected void prepare(Path root) throws IOException {
        Roster roster = Homes.east(root).roster();
        Ledger ledger = ledgerIn(root);
        ledger.match(roster.others("east"), 5);
        ledger.flush();
    }

    /** A successor skips what it finds done, as the agent does. */
    @Override
    protected void write(Path root, Consumer<String> promise) throws IOException {
        Ledger ledger = ledgerIn(root);
        if (ledger.book().dropped() == null) {
            ledger.setDropped(DROPPED);
        }
        promise.accept("dropped");
        ledger.giveUpThoseWithout(5, "it was dropped");
        promise.accept("given up");
    }

    @Override
    protected void check(Path root, Set<String> promised) throws IOException {
        Ledger ledger = ledgerIn(root);
        assertThat(ledger.book().members()).containsOnlyKeys("west", "north");
        if (promised.contains("dropped")) {
            assertThat(ledger.book().dropped()).isEqualTo(DROPPED);
        }
        if (promised.contains("given up")) {
            assertThat(ledger.book().members().values()).allMatch(account -> account.givenUp() != null);
        }
    }

    private static Ledger ledgerIn(Path root) throws IOException {
        return new Ledger(root, Home.open(root).roster(), "east", Clock.SYSTEM);
    }
}
