package org.walferry.core.home;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import org.walferry.core.archive.TestArchive;
import org.walferry.core.powerloss.PowerLossScenario;
import org.walferry.core.settings.Settings;

/** A home is made, and what it says of the node changes. */
class HomePowerLossTest extends PowerLossScenario {
    @Override
    protected void prepare(Path root) {}

    @Override
    protected void write(Path root, Consumer<String> promise) throws IOException {
        Path dir = root.resolve("home");
        if (!Files.exists(dir)) {
            Homes.east(dir);
            promise.accept("made");
        }
        Home home = Home.exists(dir) ? Home.open(dir) : Homes.east(dir);
        home.updateNode(node -> node.withRole(Role.STANDBY));
        promise.accept("standby");
    }

    /** The names of the settings and of the identity are synced again with the roster's. */
    @Override
    protected List<String> spareSyncs() {
        return List.of("Durable.replace in Home.create", "JsonFile.write in Home.create");
    }

    @Override
    protected void check(Path root, Set<String> promised) throws IOException {
        Path dir = root.resolve("home");
        if (promised.isEmpty() && !Home.exists(dir)) {
            Homes.east(dir);
        }
        Home home = Home.open(dir);
        assertThat(dir.resolve(Settings.FILE_NAME)).hasContent(Settings.template());
        if (promised.contains("made")) {
            assertThat(dir.resolve("archive/archive.json")).exists();
        }
        assertThat(new TestArchive(home.archive()).dir().resolve("wal/other")).isDirectory();
        assertThat(home.roster().members()).hasSize(3);
        if (promised.contains("standby")) {
            assertThat(home.node().role()).isEqualTo(Role.STANDBY);
        }
    }
}
