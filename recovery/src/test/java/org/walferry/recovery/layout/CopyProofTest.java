package org.walferry.recovery.layout;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.WalBuilder;

class CopyProofTest {
    private static final Lsn REDO = Lsn.parse("0/300028");
    private static final String LABEL = "START WAL LOCATION: 0/200028 (file 000000010000000000000002)\n";

    @TempDir
    Path pgdata;

    @Test
    void withNoLabelOnlyACleanStopWillDo() throws IOException {
        for (ControlFile.State state : ControlFile.State.values()) {
            assertThat(isAdopted(state)).as("%s", state).isEqualTo(state.name().startsWith("SHUT_DOWN"));
        }
    }

    @Test
    void aLockFileIsForgivenOnlyToAServerKilledHereAsItStopped() throws IOException {
        lock(pgdata, "stopping");
        assertThat(isAdopted(ControlFile.State.SHUT_DOWN)).isTrue();
        lock(pgdata.resolveSibling("source"), "stopping");
        assertThat(isAdopted(ControlFile.State.SHUT_DOWN)).isFalse();
        lock(pgdata, "ready   ");
        assertThat(isAdopted(ControlFile.State.SHUT_DOWN)).isFalse();
    }

    @Test
    void aLabelWillDoUnlessItIsIncrementalOrAStandbysByHand() throws IOException {
        assertThat(isAdoptedWith("BACKUP FROM: standby\n")).isTrue();
        assertThat(isAdoptedWith("BACKUP FROM: primary\nINCREMENTAL FROM LSN: 0/100028\n"))
                .isFalse();
        lock(pgdata, "ready   ");
        assertThat(isAdoptedWith("BACKUP FROM: primary\n")).isTrue();
        assertThat(isAdoptedWith("BACKUP METHOD: pg_rewind\nBACKUP FROM: standby\n"))
                .isTrue();
        assertThat(isAdoptedWith("BACKUP FROM: standby\n")).isFalse();
    }

    private void lock(Path directory, String status) throws IOException {
        Files.writeString(
                pgdata.resolve("postmaster.pid"), "1\n" + directory + "\n0\n5432\n/tmp\n\n0 0\n" + status + "\n");
    }

    private boolean isAdoptedWith(String restOfLabel) throws IOException {
        Files.writeString(pgdata.resolve("backup_label"), LABEL + restOfLabel);
        return isAdopted(ControlFile.State.ARCHIVE_RECOVERY);
    }

    private boolean isAdopted(ControlFile.State state) throws IOException {
        ControlFile control =
                new ControlFile(WalBuilder.FACTS, state, REDO, REDO, 1, Lsn.ZERO, 0, Map.of(), false, false);
        return CopyProof.judge(pgdata, control) instanceof DataDirectory.Adoptable;
    }
}
