package org.walferry.recovery.layout;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.core.home.Home;
import org.walferry.core.home.Homes;
import org.walferry.core.postgres.AutoConf;

class OwnFilesTest {
    @Test
    void aKeyThatWasRootsComesBackFromARejoinAsAPrivateOne(@TempDir Path dir) throws IOException {
        Home home = Homes.west(dir.resolve("home"));
        Path pgdata = Files.createDirectory(dir.resolve("data"));
        Files.createFile(pgdata.resolve(AutoConf.FILE));
        Path key = Files.writeString(pgdata.resolve("server.key"), "-----BEGIN PRIVATE KEY-----");
        Files.setPosixFilePermissions(key, PosixFilePermissions.fromString("rw-r-----"));

        OwnFiles.keep(home, pgdata);
        OwnFiles.putBack(home, pgdata);

        assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(key)))
                .isEqualTo("rw-------");
    }

    @Test
    void dataIsNeverTakenForThisHostsOwnFiles(@TempDir Path pgdata) throws IOException {
        for (String folder : List.of("base/1", "conf.d", "log", "pg_log", "pg_tde", "spaces/fast/PG_15_202209061/5")) {
            Files.createDirectories(pgdata.resolve(folder));
        }
        for (String file : List.of("PG_VERSION", "pg_hba.conf", "server.key")) {
            Files.createFile(pgdata.resolve(file));
        }
        assertThat(OwnFiles.in(pgdata))
                .extracting(entry -> entry.getFileName().toString())
                .containsExactly("conf.d", "log", "pg_hba.conf", "pg_log", "server.key");
    }
}
