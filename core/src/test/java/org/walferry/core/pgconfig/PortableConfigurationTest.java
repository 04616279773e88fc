package org.walferry.core.pgconfig;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.entry;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class PortableConfigurationTest {
    @TempDir
    Path dir;

    @Test
    void aSelfContainedConfigurationStaysAsItIs() throws IOException {
        String main = "# mine\nwork_mem = 8MB # why\ninclude_dir 'conf.d'\n";
        write("data/postgresql.conf", main);
        write("data/conf.d/a.conf", "port = 1\n");
        write("data/pg_hba.conf", "local all all peer\n");

        Map<String, byte[]> files = portable("data/postgresql.conf");

        assertThat(text(files, "postgresql.conf")).isEqualTo(main);
        assertThat(text(files, "pg_hba.conf")).isEqualTo("local all all peer\n");
    }

    @Test
    void debiansLayoutBecomesOneThatNamesNoFileOfTheSource() throws IOException {
        write("data/postgresql.auto.conf", "ssl_key_file = '" + write("ssl/key", "KEY") + "'\nwork_mem = '3MB'\n");
        write("etc/conf.d/2.conf", "shared_buffers = 2GB\n");
        write("etc/conf.d/1.conf", "shared_buffers = 1GB\ninclude '../more.conf'\n");
        write("etc/conf.d/.hidden.conf", "fsync = off\n");
        write("etc/more.conf", "cluster_name = 'it''s'\n");
        write("etc/postgresql.conf", """
        data_directory = '%s'
        HBA_FILE = '%s'
        external_pid_file = '/run/x.pid'
        ssl_cert_file = '%s'
        include_if_exists 'absent.conf'
        include_dir = 'conf.d'
        """.formatted(
                dir.resolve("data"), write("etc/rules", "local all postgres peer\n"), write("ssl/cert", "CERT")));

        Map<String, byte[]> files = portable("etc/postgresql.conf");

        assertThat(settings(files, "postgresql.conf"))
                .isEqualTo(Map.of(
                        "shared_buffers", "2GB",
                        "cluster_name", "it's",
                        "ssl_cert_file", "walferry_tls/ssl_cert_file",
                        "ssl_key_file", "walferry_tls/ssl_key_file"));
        assertThat(settings(files, "postgresql.auto.conf")).isEqualTo(Map.of("work_mem", "3MB"));
        assertThat(text(files, "walferry_tls/ssl_key_file")).isEqualTo("KEY");
        assertThat(text(files, "pg_hba.conf")).isEqualTo("local all postgres peer\n");
    }

    @Test
    void settingsFromTheCommandLineWinAsTheyDidOnTheSource() throws IOException {
        write("data/postgresql.conf", "max_connections = 100\n");
        write("data/postgresql.auto.conf", "max_connections = '50'\n");
        write(
                "data/postmaster.opts",
                "/bin/postgres \"-D\" \"/x\" \"-N\" \"300\" \"-c\" \"wal_level=logical\" \"--work-mem=9MB\" \"-k/a b\"\n");

        Map<String, byte[]> files = portable("data/postgresql.conf");

        assertThat(settings(files, "postgresql.conf"))
                .isEqualTo(Map.of(
                        "max_connections",
                        "300",
                        "wal_level",
                        "logical",
                        "work_mem",
                        "9MB",
                        "unix_socket_directories",
                        "/a b"));
        assertThat(settings(files, "postgresql.auto.conf")).isEmpty();
    }

    @Test
    void everyShortOptionCountsHoweverItIsSpelt() {
        assertThat(CommandLineSettings.parse(List.of("-leN50", "-r", "-F", "-Pf", "h", "-tplanner", "-d2", "-W", "1")))
                .containsOnly(
                        entry("ssl", "on"),
                        entry("datestyle", "euro"),
                        entry("max_connections", "50"),
                        entry("ignore_system_indexes", "on"),
                        entry("enable_hashjoin", "off"),
                        entry("log_planner_stats", "on"),
                        entry("log_min_messages", "debug2"),
                        entry("log_connections", "on"),
                        entry("log_disconnections", "on"),
                        entry("log_statement", "all"),
                        entry("post_auth_delay", "1"));
    }

    @Test
    void anIncludeThatABackupLeavesOutIsWrittenOut() throws IOException {
        write("data/postgresql.conf", "include 'walferry.conf'\n");
        write("data/walferry.conf", "work_mem = 8MB\n");
        write("data/postgresql.auto.conf", "include '" + write("etc/more.conf", "jit = off\n") + "'\n");

        Map<String, byte[]> files = portable("data/postgresql.conf");

        assertThat(settings(files, "postgresql.conf")).isEqualTo(Map.of("work_mem", "8MB"));
        assertThat(settings(files, "postgresql.auto.conf")).isEqualTo(Map.of("jit", "off"));
    }

    @Test
    void nothingIsReachedThroughALinkToADirectory() throws IOException {
        write("data/postgresql.conf", "include_dir 'certs'\nssl_key_file = 'certs/key'\n");
        Files.createSymbolicLink(
                dir.resolve("data/certs"), write("ssl/key", "KEY").getParent());

        Map<String, byte[]> files = portable("data/postgresql.conf");

        assertThat(settings(files, "postgresql.conf")).isEqualTo(Map.of("ssl_key_file", "walferry_tls/ssl_key_file"));
        assertThat(text(files, "walferry_tls/ssl_key_file")).isEqualTo("KEY");
    }

    @Test
    void whatTheAccessRulesReferToIsWrittenOut() throws IOException {
        write("data/PG_VERSION", "16");
        write("etc/postgresql.conf", "");
        write("etc/pg_hba.conf", "include \"sub/more\"\nlocal all \"@literal\" peer # @admins\n");
        write("etc/sub/more", "local all @admins,carol peer\n");
        write("etc/sub/admins", "alice # first\n\"b b\" @others\n");
        write("etc/sub/others", "dave\n");

        assertThat(text(portable("etc/postgresql.conf"), "pg_hba.conf").lines())
                .containsExactly(
                        "#include \"sub/more\"",
                        "local all alice,\"b b\",dave,carol peer",
                        "local all \"@literal\" peer # @admins");
    }

    @Test
    void aLoopOfIncludesIsNamed() throws IOException {
        write("data/postgresql.conf", "include 'postgresql.conf'\n");

        assertThatThrownBy(() -> portable("data/postgresql.conf")).hasMessageContaining("include each other");
    }

    private Map<String, byte[]> portable(String configFile) throws IOException {
        return PortableConfiguration.of(dir.resolve("data"), dir.resolve(configFile));
    }

    private Path write(String name, String content) throws IOException {
        Files.createDirectories(dir.resolve(name).getParent());
        return Files.writeString(dir.resolve(name), content);
    }

    private static String text(Map<String, byte[]> files, String name) {
        return new String(files.get(name), UTF_8);
    }

    private static Map<String, String> settings(Map<String, byte[]> files, String name) {
        return new ConfigText(text(files, name).lines().toList()).settings();
    }
}
