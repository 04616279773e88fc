package org.walferry.e2e.setup;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.IOException;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.stream.Stream;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Account;
import org.walferry.e2e.harness.Distribution;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Ports;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Story;

/** {@code init}, {@code invite}, {@code join} and {@code remove}, with no agent running. */
@Story
class SetupIT {
    private static final String AWKWARD = "it's \"100%p\" $HOME café";

    @RegisterExtension
    final Lab lab = new Lab();

    private Server server;
    private Node east;
    private Node west;
    private Path invite;

    @Test
    @Order(1)
    void initRefusesBadInputAndLeavesNothing() throws IOException {
        server = lab.server("east", Postgres.standard())
                .configure("wal_level = minimal", "max_wal_senders = 0", "archive_command = 'other-tool push %p'");
        east = lab.node("east", lab.path(AWKWARD + "/" + "long".repeat(40) + "/home"));
        init(lab.path("nowhere")).fails("nowhere", "does not exist");
        init(server.pgdata()).fails("not running");
        server.start();
        init(server.pgdata()).fails("other-tool", "--force");
        try (ServerSocket taken = new ServerSocket(east.port())) {
            init(server.pgdata(), "--force").fails(Integer.toString(taken.getLocalPort()), "--listen");
        }

        assertThat(lab.path(AWKWARD)).doesNotExist();
        assertThat(server.pgdata().resolve("postgresql.auto.conf")).content().doesNotContain("archive");
    }

    @Test
    @Order(2)
    void aFailureHalfWayIsUndone() throws IOException {
        Files.setPosixFilePermissions(server.pgdata(), PosixFilePermissions.fromString("r-x------"));
        init(server.pgdata(), "--force").fails("permission denied");
        Files.setPosixFilePermissions(server.pgdata(), PosixFilePermissions.fromString("rwx------"));

        assertThat(lab.path(AWKWARD)).doesNotExist();
    }

    @Test
    @Order(3)
    void initLeavesTheRestartUnlessAskedAndCanBeRepeated() throws IOException {
        long pid = server.pid();
        assertThat(init(server.pgdata(), "--force").ok().out()).contains("needs a restart");
        assertThat(server.pid()).isEqualTo(pid);
        Path settings = lab.write(east.home().resolve("walferry.toml"), "keep_backups = 3\n");

        assertThat(init(server.pgdata(), "--restart").ok().out()).contains("already", "Restarted");

        assertThat(
                        server.column(
                                "select current_setting(unnest(array['archive_mode', 'archive_timeout', 'wal_level', 'wal_log_hints']))"))
                .containsExactly("on", "1min", "replica", "on");
        assertThat(server.text("show archive_command")).contains("\"100%%p\" $HOME café");
        assertThat(settings).hasContent("keep_backups = 3");
        assertThat(mode(east.home())).isEqualTo("rwx------");
        assertThat(server.pgdata().resolve("walferry-postgres.log"))
                .as("the server keeps its own log")
                .doesNotExist();
    }

    @Test
    @Order(4)
    void inviteWritesOneSecretFileOnce() throws IOException {
        server.sql("create tablespace fast location '" + lab.directory("fast") + "'");
        west = lab.node("west");
        invite = east.invite(west);
        byte[] first = Files.readAllBytes(invite);

        assertThat(mode(invite)).isEqualTo("rw-------");
        assertThat(east.invite(west)).hasBinaryContent(first);
        east.walferry("invite", "north", "--address", "north:7432", "--out", invite)
                .fails("already exists");
        east.walferry("invite", "west", "--address", "west:7432", "--out", lab.path("second"))
                .fails("remove west");
        assertThat(lab.path("second")).doesNotExist();
    }

    @Test
    @Order(5)
    void joinRefusesBadInputAndLeavesNothing() throws IOException {
        Path pgdata = lab.path("west-data");
        Path cut = lab.write(lab.path("cut.invite"), Files.readString(invite).substring(0, 400));
        Path precious = lab.write(lab.directory("foreign").resolve("precious"), "mine");
        String mapping = lab.path("fast") + "=" + lab.path("west-fast");
        Path otherMajor =
                Postgres.embedded(server.postgres().major() == 14 ? 19 : 14).binDir();

        west.walferry("join", cut, "--archive-only").fails("damaged");
        west.walferry("join", invite, "--pgdata", precious.getParent()).fails("not a PostgreSQL data directory");
        west.walferry("join", invite, "--pgdata", pgdata).fails("--tablespace");
        west.walferry("join", invite, "--pgdata", pgdata, "--tablespace", mapping, "--pg-bin", otherMajor)
                .fails("same major version");
        join("--tablespace", mapping).fails("port " + server.port(), "--pg-port");

        assertThat(west.home()).doesNotExist();
        assertThat(pgdata).doesNotExist();
        assertThat(precious).hasContent("mine");
    }

    @Test
    @Order(6)
    void joinCanBeRepeatedAndDisarmsAnOldTrigger() {
        Path trigger = lab.write(lab.path("old.trigger"), "");
        west.set("trigger_file", trigger);
        join("--tablespace", lab.path("fast") + "=" + lab.path("west-fast"), "--pg-port", Ports.next())
                .ok();

        assertThat(trigger).doesNotExist();
        assertThat(join().ok().out()).contains("already joined").doesNotContain("changed");
        west.walferry("remove", "east").fails("not the primary");
    }

    @Test
    @Order(7)
    void removeForgetsAMemberButNeverThePrimary() {
        east.walferry("remove", "east").fails("switchover");
        assertThat(east.walferry("remove", "west").ok().out()).contains("Removed west");
        assertThat(east.walferry("remove", "west").ok().out()).contains("not a member");
    }

    @Test
    @Order(8)
    void anotherClusterInTheSameHomeIsRefusedByBothIdentifiers() {
        Server recreated = lab.initdb(lab.path(AWKWARD + "/data"), Postgres.standard());
        String identifier = server.text("select system_identifier from pg_control_system()");

        assertThat(init(recreated.pgdata()).fails(identifier, "new --home").err())
                .containsPattern("(?s)\\d{19}.*\\d{19}");
    }

    @Test
    @Order(9)
    void rootIsToldWhichUserToBe() {
        assumeTrue(Account.CALLER_IS_ROOT, "only root can show this");
        Result.of(Distribution.launcher(), "remove", "west", "--home", west.home())
                .fails("sudo -u " + Account.NAME);
        Result.of(Distribution.launcher(), "--version").ok();
    }

    private Result init(Path pgdata, Object... options) {
        return east.walferry(Stream.concat(
                        Stream.of("init", "--pgdata", pgdata, "--name", "east", "--listen", east.listen()),
                        Stream.of(options))
                .toArray());
    }

    private Result join(Object... options) {
        return west.walferry(Stream.concat(
                        Stream.of(
                                "join",
                                invite,
                                "--pgdata",
                                lab.path("west-data"),
                                "--pg-bin",
                                server.postgres().binDir()),
                        Stream.of(options))
                .toArray());
    }

    private static String mode(Path path) throws IOException {
        return PosixFilePermissions.toString(Files.getPosixFilePermissions(path));
    }
}
