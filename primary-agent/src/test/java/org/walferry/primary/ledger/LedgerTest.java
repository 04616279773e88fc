package org.walferry.primary.ledger;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.core.home.Homes;
import org.walferry.core.members.Roster;

class LedgerTest {
    @Test
    void aStandbyIsToldWhatTheOthersLackUntilTheyAreGivenUp(@TempDir Path dir) throws IOException {
        Roster roster = Homes.east(dir).roster();
        Ledger ledger = new Ledger(dir, roster, "east");
        ledger.match(roster.others("east"), 5);
        ledger.noteChain("west", 5, 40, 38);
        ledger.noteChain("north", 5, 12, 10);

        assertThat(ledger.oldestLackedByOthers("west")).hasValue(12);
        assertThat(ledger.oldestLackedByOthers("north")).hasValue(40);

        ledger.giveUp("north", "too far behind");
        assertThat(ledger.oldestLackedByOthers("west")).isEmpty();
    }
}
