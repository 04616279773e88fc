package org.walferry.recovery.layout;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.walferry.core.home.Home;
import org.walferry.core.home.Homes;
import org.walferry.core.powerloss.PowerLossScenario;

/** This host's files are kept from an old data directory, and put into a newly seeded one. */
class OwnFilesPowerLossTest extends PowerLossScenario {
    private boolean seeded;

    @Override
    protected void prepare(Path root) throws IOException {
        seeded = false;
        Map<String, String> files = Map.of(
                "old/postgresql.auto.conf", "own",
                "old/conf.d/more.conf", "own",
                "new/postgresql.auto.conf", "theirs",
                "new/their.key", "theirs",
                "new/pg_wal/segment", "theirs");
        for (Map.Entry<String, String> file : files.entrySet()) {
            Files.createDirectories(root.resolve(file.getKey()).getParent());
            Files.writeString(root.resolve(file.getKey()), file.getValue());
        }
        Files.createSymbolicLink(root.resolve("old/pg_wal"), Files.createDirectory(root.resolve("wal")));
        Homes.west(root.resolve("home"));
    }

    @Override
    protected void write(Path root, Consumer<String> promise) throws IOException {
        Home home = Home.open(root.resolve("home"));
        if (!seeded) {
            OwnFiles.keep(home, root.resolve("old"));
            promise.accept("kept");
            seeded = true;
        }
        OwnFiles.putBack(home, root.resolve("new"));
        promise.accept("put back");
    }

    /** Each is in a directory that is renamed, synced or deleted straight afterwards. */
    @Override
    protected List<String> spareSyncs() {
        return List.of(
                "Durable.createDirectories in Trees.copy",
                "Durable.deleteTree in OwnFiles.clear",
                "Durable.deleteTree in OwnFiles.putBack",
                "Durable.move in Trees.moveInto");
    }

    @Override
    protected void check(Path root, Set<String> promised) throws IOException {
        Home home = Home.open(root.resolve("home"));
        Path pgdata = root.resolve("new");
        if (!promised.contains("kept")) {
            OwnFiles.keep(home, root.resolve("old"));
        }
        if (!promised.contains("put back")) {
            OwnFiles.putBack(home, pgdata);
        }

        assertThat(pgdata.toFile().list()).containsExactlyInAnyOrder("postgresql.auto.conf", "conf.d", "pg_wal");
        assertThat(pgdata.resolve("postgresql.auto.conf")).hasContent("own");
        assertThat(pgdata.resolve("conf.d/more.conf")).hasContent("own");
        assertThat(pgdata.resolve("pg_wal").toRealPath())
                .isEqualTo(root.resolve("wal").toRealPath());
        assertThat(pgdata.resolve("pg_wal/segment")).hasContent("theirs");
        assertThat(home.dir())
                .as("copies that would later undo the operator's edits")
                .isDirectoryNotContaining("glob:**/rejoin-kept*");
    }
}
