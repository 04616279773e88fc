package org.walferry.e2e.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class TablesTest {
    @TempDir
    Path dir;

    @Test
    void judgesMediansAndOwnsUpToAMiss() throws IOException {
        Samples samples = new Samples(dir.resolve("samples.tsv"), 1);
        for (double seconds : new double[] {9, 3, 4}) {
            samples.add(Figure.BACKLOG_REPLAYED, Tool.WALFERRY, seconds);
        }
        samples.add(Figure.BACKLOG_REPLAYED, Tool.PGBACKREST, 4);
        samples.add(Figure.BACKLOG_REPLAYED, Tool.PGBACKREST, 6);
        samples.add(Figure.LONG_LINK_USE, Tool.WALFERRY, 85);
        samples.add(Figure.TPS_SYNC, Tool.WALFERRY, 1000);

        assertThat(new Tables(samples).render())
                .contains("| 4.00 s | 5.00 s |")
                .contains("| 3.00 to 9.00 | 3 | at most 0.67 of pgBackRest | 0.80, **missed** |")
                .contains("| at least 80.0 % | met |")
                .contains("| at least 0.71 of Streaming | not compared |");
    }

    @Test
    void neverMixesSamplesOfTwoScales() throws IOException {
        Path file = dir.resolve("samples.tsv");
        new Samples(file, 0.1).add(Figure.SEED, Tool.WALFERRY, 4);
        new Samples(file, 1).add(Figure.SEED, Tool.WALFERRY, 40);

        assertThat(new Samples(file, 1).sorted(Figure.SEED, Tool.WALFERRY)).containsExactly(40.0);
    }
}
