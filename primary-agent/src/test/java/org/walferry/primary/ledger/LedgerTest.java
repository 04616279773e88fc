package org.walferry.primary.ledger;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.walferry.core.wal.WalBuilder.SIZE;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.core.Clock;
import org.walferry.core.home.Homes;
import org.walferry.core.members.Roster;

class LedgerTest {
    @Test
    void aStandbyIsToldWhatTheOthersLackUntilTheyAreGivenUp(@TempDir Path dir) throws IOException {
        Roster roster = Homes.east(dir).roster();
        Ledger ledger = new Ledger(dir, roster, "east", Clock.SYSTEM);
        ledger.match(roster.others("east"), 5);
        ledger.noteChain("west", 5, 40, 38);
        ledger.noteChain("north", 5, 12, 10);

        assertThat(ledger.oldestLackedByOthers("west")).hasValue(12);
        assertThat(ledger.oldestLackedByOthers("north")).hasValue(40);

        ledger.giveUp("north", "too far behind");
        assertThat(ledger.oldestLackedByOthers("west")).isEmpty();
    }

    @Test
    void lossesThatCannotBeWrittenSurviveARestartUntilAReseed(@TempDir Path dir) throws IOException {
        Roster roster = Homes.east(dir).roster();
        Ledger ledger = new Ledger(dir, roster, "east", Clock.SYSTEM);
        ledger.match(roster.others("east"), 5);
        ledger.noteChain("west", 5, 12, 10);
        ledger.noteChain("north", 5, 5, 5);
        ledger.flush();
        Path file = dir.resolve("primary.json");
        Path saved = Files.move(file, dir.resolve("saved"));
        Files.createDirectory(file); // No write can replace this.

        ledger.setDropped(SIZE.segment(1, 6));
        ledger.setDropped(SIZE.segment(1, 7));
        ledger.giveUpThoseWithout(7, "it was dropped");
        assertThatThrownBy(ledger::flush).isInstanceOf(IOException.class);

        Files.delete(file);
        Files.move(saved, file);
        Ledger restarted = new Ledger(dir, roster, "east", Clock.SYSTEM);
        assertThat(restarted.book().dropped()).isEqualTo(SIZE.segment(1, 7));
        assertThat(restarted.givenUp("north")).isPresent();
        assertThat(restarted.givenUp("west")).isEmpty();

        restarted.noteChain("north", 20, 20, 20);
        restarted.setDropped(null);
        Ledger reseeded = new Ledger(dir, roster, "east", Clock.SYSTEM);
        assertThat(reseeded.book().dropped()).isNull();
        assertThat(reseeded.givenUp("north")).isEmpty();
    }
}
