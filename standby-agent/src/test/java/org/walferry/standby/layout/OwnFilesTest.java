package org.walferry.standby.layout;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class OwnFilesTest {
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
