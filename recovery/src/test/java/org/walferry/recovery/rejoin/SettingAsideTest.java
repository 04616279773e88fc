package org.walferry.recovery.rejoin;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.core.home.Home;
import org.walferry.core.home.NodeState;
import org.walferry.core.home.Role;
import org.walferry.core.members.Clusters;
import org.walferry.core.members.Identity;
import org.walferry.core.postgres.ServerSpec;
import org.walferry.core.settings.HostPort;
import org.walferry.recovery.layout.OwnFiles;

class SettingAsideTest {
    @TempDir
    Path dir;

    private Path pgdata;
    private Home home;

    @BeforeEach
    void layOutAServerOnThreeDisks() throws IOException {
        pgdata = dir.resolve("data");
        for (String file : new String[] {
            "data/global/pg_control",
            "data/postgresql.auto.conf",
            "data/conf.d/own.conf",
            "data/server.key",
            "wal/segment",
            "fast/PG_17_1/table",
            "fast/PG_16_1/another-server"
        }) {
            write(dir.resolve(file), "own");
        }
        Files.setPosixFilePermissions(pgdata.resolve("server.key"), PosixFilePermissions.fromString("r--------"));
        Files.createSymbolicLink(pgdata.resolve("pg_wal"), dir.resolve("wal"));
        Files.createSymbolicLink(
                Files.createDirectory(pgdata.resolve("pg_tblspc")).resolve("1"), dir.resolve("fast"));
        Identity identity = Identity.generate("east");
        home = Home.create(
                dir.resolve("home"),
                NodeState.of(
                        "east",
                        Role.STANDBY,
                        HostPort.allInterfaces(1),
                        new ServerSpec(pgdata, dir, 2, null),
                        Map.of()),
                identity,
                Clusters.ledBy(Clusters.member("east", identity)));
    }

    @Test
    void theOldDirectoryStaysWholeAndItsPlacesAreFreed() throws IOException {
        Path place = OldDirectory.placeFor(pgdata, "old", dir::resolve);

        OldDirectory.setAside(pgdata, place, "old", 17);
        OldDirectory.setAside(pgdata, place, "old", 17);

        assertThat(pgdata).isEmptyDirectory();
        assertThat(place.resolve("global/pg_control")).hasContent("own");
        assertThat(place.resolve("pg_wal/segment")).hasContent("own");
        assertThat(place.resolve("pg_tblspc/1/PG_17_1/table")).hasContent("own");
        assertThat(dir.resolve("wal/segment")).doesNotExist();
        assertThat(dir.resolve("fast/PG_17_1")).doesNotExist();
        assertThat(dir.resolve("fast/PG_16_1/another-server")).exists();
    }

    @Test
    void aNewSeedGetsThisHostsFilesAndWalDiskOnce() throws IOException {
        OwnFiles.keep(home, pgdata);
        OldDirectory.setAside(pgdata, dir.resolve("aside"), "old", 17);
        for (String file : new String[] {
            "global/pg_control", "backup_label", "postgresql.auto.conf", "their.key", "pg_wal/archive_status/x"
        }) {
            write(pgdata.resolve(file), "theirs");
        }

        OwnFiles.putBack(home);

        assertThat(pgdata.resolve("global/pg_control")).hasContent("theirs");
        assertThat(pgdata.resolve("backup_label")).hasContent("theirs");
        assertThat(pgdata.resolve("their.key")).doesNotExist();
        assertThat(pgdata.resolve("postgresql.auto.conf")).hasContent("own");
        assertThat(pgdata.resolve("conf.d/own.conf")).hasContent("own");
        assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(pgdata.resolve("server.key"))))
                .isEqualTo("r--------");
        assertThat(pgdata.resolve("pg_wal")).isSymbolicLink();
        assertThat(dir.resolve("wal/archive_status/x")).exists();

        write(pgdata.resolve("postgresql.auto.conf"), "edited since");
        OwnFiles.putBack(home);
        assertThat(pgdata.resolve("postgresql.auto.conf")).hasContent("edited since");
    }

    private static void write(Path file, String text) throws IOException {
        Files.createDirectories(file.getParent());
        Files.writeString(file, text);
    }
}
