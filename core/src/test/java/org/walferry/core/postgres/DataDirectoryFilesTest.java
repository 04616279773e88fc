package org.walferry.core.postgres;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class DataDirectoryFilesTest {
    @TempDir
    Path pgdata;

    @Test
    void editingSettingsKeepsEveryOtherLine() throws IOException {
        Path file = pgdata.resolve(AutoConf.FILE);
        Files.writeString(file, "# café\nPort 1\nwork_mem = 4MB # mine\nport = '2'\nfsync='on'", ISO_8859_1);

        AutoConf.update(pgdata, Map.of("port", "3"), Set.of("fsync"));

        assertThat(Files.readString(file, ISO_8859_1)).isEqualTo("# café\nwork_mem = 4MB # mine\nport = '3'\n");
        assertThat(AutoConf.read(pgdata)).isEqualTo(Map.of("work_mem", "4MB", "port", "3"));
    }

    @Test
    void aLockFileCountsOnlyWhileItsProcessWorksInThatDirectory(@TempDir Path copy) throws Exception {
        Process server = new ProcessBuilder("cat").directory(pgdata.toFile()).start();
        try {
            String lock = server.pid() + "\n" + pgdata + "\n0\n5433\n/run/pg\n*\n 1 2\nready   \n";
            Files.writeString(pgdata.resolve("postmaster.pid"), lock);
            Files.writeString(copy.resolve("postmaster.pid"), lock);

            assertThat(Postmaster.of(pgdata))
                    .contains(new Postmaster(server.pid(), 5433, "/run/pg", "*", Postmaster.Status.READY));
            assertThat(Postmaster.of(copy)).isEmpty();
        } finally {
            server.destroyForcibly().waitFor();
        }
        assertThat(Postmaster.of(pgdata)).isEmpty();
    }

    @Test
    void aHalfWrittenLockFileIsAStartingServerOrNone() {
        assertThat(Postmaster.parse(List.of())).isEmpty();
        assertThat(Postmaster.parse(List.of("42", "/data")))
                .contains(new Postmaster(42, 0, "", "", Postmaster.Status.STARTING));
    }

    @Test
    void aServerStartsAgainWithItsOptionsOnItsOwnPort() throws IOException {
        Path config = Files.createFile(pgdata.resolve("it's here.conf"));
        record("-D", pgdata.toString(), "-c", "config_file=" + config, "-p", "1", "-F");

        assertThat(arguments())
                .containsExactly("-D", pgdata.toString(), "-c", "config_file=" + config, "-p", "5433", "-F");
    }

    @Test
    void aStandbyDropsTheOptionsThatWouldSteerItsRecovery() throws IOException {
        record("--hot-standby=off", "-c", "recovery_min_apply_delay=1h", "-c", "hot_standby_feedback=on");
        assertThat(arguments()).contains("--hot-standby=off");

        Files.createFile(pgdata.resolve("standby.signal"));

        assertThat(arguments()).containsExactly("-D", pgdata.toString(), "-c", "hot_standby_feedback=on");
    }

    @Test
    void aCopyNeverStartsWithTheOptionsOfItsSource(@TempDir Path source) throws IOException {
        Files.createFile(source.resolve("PG_VERSION"));
        record("-D", source.toString(), "-c", "config_file=" + Files.createFile(source.resolve("postgresql.conf")));

        assertThat(arguments()).containsExactly("-D", pgdata.toString());
    }

    @Test
    void onlyAUnitOfPostgresCountsAsItsService() {
        assertThat(ServiceUnit.parse("0::/system.slice/system-postgresql.slice/postgresql@15-main.service\n"))
                .contains("postgresql@15-main");
        assertThat(ServiceUnit.parse("0::/system.slice/ssh.service\n")).isEmpty();
    }

    private void record(String... arguments) throws IOException {
        Files.writeString(
                pgdata.resolve(RecordedCommand.FILE), "/bin/postgres \"" + String.join("\" \"", arguments) + "\"\n");
    }

    private List<String> arguments() throws IOException {
        return RecordedCommand.forServer(new ServerSpec(pgdata, Path.of("/bin"), 5433, null));
    }
}
