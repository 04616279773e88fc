package org.walferry.e2e.difficult;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.walferry.e2e.difficult.OddSettings.Choice;
import org.walferry.e2e.difficult.OddSettings.Place;
import org.walferry.e2e.harness.Account;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Login;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Server;

/** Makes the first primary. It has no role named after its owner, and no database named postgres. */
final class DifficultServer {
    /** Where the test's own clients work. */
    static final String APPLICATION_DATABASE = "shop";

    private static final String AGENT_ROLE = "Dämé O\"Neil";
    private static final String AGENT_DATABASE = "it's a \"dätabase\"=1";
    private static final String TESTER = "tester";

    private final Lab lab;
    private final Postgres postgres;
    private final Path etc;

    DifficultServer(Lab lab, Postgres postgres) {
        this.lab = lab;
        this.postgres = postgres;
        etc = lab.directory("etc");
    }

    /** How the agent is to log in. Its password is in {@code .pgpass}. */
    String conninfo() {
        return "user='%s' dbname='%s'".formatted(atLogin(AGENT_ROLE), AGENT_DATABASE.replace("'", "\\'"));
    }

    /** The test's clients undo only what would stop them. */
    Login tester() {
        List<String> bearable = new ArrayList<>(List.of(
                "statement_timeout=0",
                "lock_timeout=0",
                "idle_session_timeout=0",
                "idle_in_transaction_session_timeout=0",
                "post_auth_delay=0",
                "default_transaction_read_only=off",
                "default_transaction_isolation=repeatable\\ read",
                "client_min_messages=warning",
                "temp_file_limit=-1",
                "jit=off",
                "max_parallel_workers_per_gather=0"));
        if (postgres.major() >= 17) {
            bearable.add("transaction_timeout=0");
        }
        return new Login(atLogin(TESTER), APPLICATION_DATABASE, "-c " + String.join(" -c ", bearable));
    }

    Server start() throws IOException {
        List<String> options = new ArrayList<>(List.of(
                "--username=" + TESTER,
                "--encoding=LATIN1",
                "--wal-segsize=2",
                "--allow-group-access",
                "--waldir=" + lab.path("east-wal")));
        if (postgres.major() >= 18) {
            options.add("--no-data-checksums");
        }
        Server plain = lab.initdb(lab.path("east dätä"), postgres, options.toArray(String[]::new))
                .as(new Login(TESTER, "template1", ""))
                .start();
        List<Choice> choices = OddSettings.of(plain);
        fill(plain);
        setForSessions(plain, choices);
        plain.stop();

        writeAccessFiles();
        writeConfiguration(plain, choices);
        plain.pgCtl("start", "-l", lab.path("east.log").toString(), "-o", commandLine(plain, choices))
                .ok();
        Server server = plain.as(tester());
        assertThat(server.column("select name from pg_settings where source in ('default', 'override')"))
                .as("settings that are not in force")
                .doesNotContainAnyElementsOf(choices.stream().map(Choice::name).toList());
        assertTrapsAreSet(server);
        return server;
    }

    private void assertTrapsAreSet(Server server) throws IOException {
        Server unwary = server.as(new Login(tester().user(), AGENT_DATABASE, tester().options()));
        assertThatThrownBy(() -> unwary.sql("select pg_is_in_recovery()")).hasMessageContaining("caught by");
        Files.delete(lab.path("sprung"));
    }

    private void fill(Server server) throws IOException {
        server.sql(
                "create access method other_heap type table handler heap_tableam_handler",
                "create tablespace elsewhere location '" + lab.directory("tablespace") + "'",
                "create role humble",
                "create role %s superuser login connection limit 0 password 'pass:w\\ord'"
                        .formatted(identifier(AGENT_ROLE)),
                "alter database postgres rename to closed",
                "alter database closed allow_connections false",
                "create database " + APPLICATION_DATABASE,
                "create database " + identifier(AGENT_DATABASE) + " connection limit 0",
                // The name is stored in Latin-1, which a client that logs in with UTF-8 cannot spell.
                "create database \"café\" template template0 encoding 'SQL_ASCII'");
        // pg_rewind takes such a tablespace for a link, and gives up.
        boolean inPlace = !postgres.has("pg_rewind");
        if (inPlace) {
            server.sql("set allow_in_place_tablespaces = on", "create tablespace in_place location ''");
        }
        server.as(new Login(TESTER, APPLICATION_DATABASE, ""))
                .sql(
                        "create table notes (at serial, note text) tablespace " + (inPlace ? "in_place" : "elsewhere"),
                        "create unlogged table scratch as select 1 as number");
        try (InputStream traps = DifficultServer.class.getResourceAsStream("traps.sql")) {
            server.as(new Login(TESTER, AGENT_DATABASE, ""))
                    .sql(new String(traps.readAllBytes(), UTF_8)
                            .replace("LAB", lab.dir().toString()));
        }
    }

    private static void setForSessions(Server server, List<Choice> choices) {
        String role = "alter role " + identifier(AGENT_ROLE);
        String database = "database " + identifier(AGENT_DATABASE);
        List<String> statements = new ArrayList<>(List.of(role + " set role = humble"));
        for (Choice choice :
                choices.stream().filter(it -> it.forSessions().isPresent()).toList()) {
            String items = Stream.of(choice.forSessions().orElseThrow().split(", "))
                    .map(item -> "'" + item.replace("'", "''") + "'")
                    .collect(joining(", "));
            for (String level : List.of(role, "alter " + database, role + " in " + database)) {
                statements.add(level + " set " + choice.name() + " = " + items);
            }
        }
        server.sql(String.join("; ", statements));
    }

    private void writeAccessFiles() {
        Path tls = lab.directory("etc/tls");
        lab.directory("etc/tls/revoked");
        lab.exec(
                        "sh",
                        "-c",
                        "cd \"$0\" && openssl req -x509 -newkey rsa:2048 -subj /CN=east -days 2 -passout pass:sesame"
                                + " -keyout key -out certificate && chmod 600 key"
                                + " && openssl genpkey -genparam -algorithm DH -pkeyopt group:ffdhe2048 -out parameters",
                        tls)
                .ok();
        lab.write(etc.resolve("testers"), TESTER + "\n");
        lab.write(etc.resolve("rules"), """
                host all @testers 127.0.0.1/32 trust
                hostssl all,replication all 127.0.0.1/32 scram-sha-256
                local all,replication all scram-sha-256
                """);
        lab.write(etc.resolve("maps"), "");
        lab.exec("chmod", "600", lab.write(lab.path(".pgpass"), "*:*:*:*:pass\\:w\\\\ord\n"))
                .ok();
    }

    private void writeConfiguration(Server server, List<Choice> choices) throws IOException {
        lab.directory("statistics");
        Files.delete(server.pgdata().resolve("postgresql.conf"));
        Files.delete(server.pgdata().resolve("pg_hba.conf"));
        lab.write(lab.directory("etc/conf.d").resolve("odd.conf"), lines(choices, Place.INCLUDED_FILE));
        Files.writeString(server.pgdata().resolve("postgresql.auto.conf"), lines(choices, Place.AUTO_FILE));
        String own = """
                data_directory = '%s'
                HBA_FILE '%s/rules'
                ident_file = '%2$s/maps'
                unix_socket_group = '%s'
                full_page_writes = %s
                include_if_exists 'absent.conf'
                include_dir 'conf.d'
                """.formatted(
                        server.pgdata(),
                        etc,
                        Result.of("id", "-g", Account.NAME).ok().out().strip(),
                        postgres.has("pg_rewind"));
        if (postgres.major() >= 19) {
            own += "hosts_file = '" + lab.write(etc.resolve("hosts"), "") + "'\n";
        }
        lab.write(etc.resolve("postgresql.conf"), own + lines(choices, Place.MAIN_FILE));
    }

    private static String lines(List<Choice> choices, Place place) {
        return choices.stream()
                .filter(choice -> choice.place() == place)
                .map(it -> it.name() + " = '" + it.value().replace("\\", "\\\\").replace("'", "''") + "'\n")
                .collect(joining());
    }

    /** For the shell that pg_ctl starts, in every spelling that the server takes. */
    private String commandLine(Server server, List<Choice> choices) {
        List<String> words = new ArrayList<>(List.of("--config-file=" + etc.resolve("postgresql.conf")));
        words.addAll(
                List.of("-p", Integer.toString(server.port()), "-h127.0.0.1", "-B", "512", "-OEN20", "-S64", "-fn"));
        int count = 0;
        for (Choice choice : choices) {
            if (choice.place() == Place.COMMAND_LINE) {
                words.addAll(
                        switch (count++ % 3) {
                            case 0 -> List.of("--" + choice.name().replace('_', '-') + "=" + choice.value());
                            case 1 -> List.of("-c" + choice.name() + "=" + choice.value());
                            default -> List.of("-c", choice.name() + "=" + choice.value());
                        });
            }
        }
        return words.stream()
                .map(word -> "'" + word.replace("'", "'\\''") + "'")
                .collect(joining(" "));
    }

    /** Under db_user_namespace, which version 17 dropped, a role of the whole cluster logs in with an at sign. */
    private String atLogin(String role) {
        return postgres.major() < 17 ? role + "@" : role;
    }

    /** A login is compared byte for byte, so the catalog must hold the name as a UTF-8 terminal sends it. */
    private static String identifier(String name) {
        return '"' + new String(name.getBytes(UTF_8), ISO_8859_1).replace("\"", "\"\"") + '"';
    }
}
