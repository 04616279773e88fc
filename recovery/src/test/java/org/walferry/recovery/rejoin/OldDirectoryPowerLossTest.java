package org.walferry.recovery.rejoin;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import org.walferry.core.powerloss.PowerLossScenario;

/** A data directory with two tablespaces and a WAL disk is set aside, beside itself. */
class OldDirectoryPowerLossTest extends PowerLossScenario {
    private static final String LABEL = "old";

    Path placeIn(Path root) {
        return root.resolve("beside/data.old");
    }

    @Override
    protected void prepare(Path root) throws IOException {
        for (String file : List.of("data/global/pg_control", "data/settings", "wal/segment", "fast/PG_17_1")) {
            Files.createDirectories(root.resolve(file).getParent());
            Files.writeString(root.resolve(file), "own");
        }
        Files.createDirectory(placeIn(root).getParent());
        Files.createSymbolicLink(root.resolve("data/pg_wal"), root.resolve("wal"));
        Files.createSymbolicLink(
                Files.createDirectory(root.resolve("data/pg_tblspc")).resolve("1"), root.resolve("fast"));
        Files.createSymbolicLink(root.resolve("data/pg_tblspc/2"), Files.createDirectory(root.resolve("unused")));
    }

    @Override
    protected void write(Path root, Consumer<String> promise) throws IOException {
        OldDirectory.setAside(root.resolve("data"), placeIn(root), LABEL, 17);
        promise.accept("set aside");
    }

    @Override
    protected void check(Path root, Set<String> promised) throws IOException {
        Path place = placeIn(root);
        if (promised.isEmpty()) {
            OldDirectory.setAside(root.resolve("data"), place, LABEL, 17);
        }

        for (String file : List.of("global/pg_control", "settings", "pg_wal/segment", "pg_tblspc/1/PG_17_1")) {
            assertThat(place.resolve(file)).hasContent("own");
        }
        assertThat(place.toFile().list()).containsExactlyInAnyOrder("global", "settings", "pg_wal", "pg_tblspc");
        assertThat(place.resolve("pg_tblspc").toFile().list()).containsExactlyInAnyOrder("1", "2");
        assertThat(place.resolve("pg_tblspc/2")).isEmptyDirectory();
        assertThat(root.resolve("data")).isEmptyDirectory();
        assertThat(root.resolve("wal").toFile().list()).containsExactly(LABEL);
        assertThat(root.resolve("fast").toFile().list()).containsExactly(LABEL);
    }
}
