package org.walferry.e2e.settings;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonElement;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Server;

/** {@code check} opens each database, and finds what a host lacks. */
class DatabasesIT {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void aLocaleOrALibraryThatOnlyThePrimaryHasIsAFault() {
        // LOCPATH gives the primary's server a locale of its own.
        Path locales = lab.directory("locales");
        lab.exec("cp", "-rL", "/usr/lib/locale/C.utf8", locales.resolve("xx_XX.utf8"))
                .ok();
        Server primary = lab.server("east", Postgres.standard()).configure("archive_mode = on", "wal_log_hints = on");
        lab.begin(
                        Map.of("LOCPATH", locales.toString()),
                        primary.postgres().program("pg_ctl"),
                        "start",
                        "-D",
                        primary.pgdata(),
                        "-l",
                        lab.path("east-data.log"))
                .finish()
                .ok();
        Node east = lab.node("east").init(primary).run();
        Node west = lab.standby(east, "west");
        assertThat(findings(east.walferry("check", "--json").ok(), "west", "ok"))
                .anyMatch(it -> it.contains("opened all 2"));

        String libraries = primary.text("select setting from pg_config where name = 'PKGLIBDIR'");
        lab.exec("cp", libraries + "/dict_snowball.so", primary.pgdata().resolve("own.so"))
                .ok();
        primary.sql(
                "create database shop template template0 locale 'xx_XX.utf8'",
                "create collation local (locale = 'xx_XX.utf8')",
                "create table names (name text collate local)",
                "create function own(internal) returns internal language c as './own', 'dsnowball_init'");
        west.server().catchUpWith(primary);

        Result check = east.walferry("check", "--json").exits(1);
        assertThat(findings(check, "east", "fault")).isEmpty();
        assertThat(findings(check, "west", "fault"))
                .hasSize(3)
                .anyMatch(it -> it.contains("\"shop\" cannot be opened") && it.contains("xx_XX"))
                .anyMatch(it -> it.contains("collation public.local"))
                .anyMatch(it -> it.contains("library ./own"));
        for (Server server : List.of(primary, west.server())) {
            server.await("select count(*) = 0 from pg_stat_activity where datname <> 'postgres'");
        }
    }

    /** The catalogs differ in each of these. */
    @ParameterizedTest
    @ValueSource(ints = {14, 15, 19})
    void aCollationOfAnotherVersionIsNamed(int major) {
        Server server = lab.server("east", Postgres.major(major)).start();
        server.sql(
                "create table names (name text collate \"de-x-icu\")",
                "update pg_collation set collversion = '0.1' where collname in ('de-x-icu', 'fr-x-icu')");
        if (major >= 15) {
            server.sql(
                    "create database shop template template0 locale_provider icu icu_locale 'sv'",
                    "update pg_database set datcollversion = '0.2' where datname = 'shop'");
        }
        Node east = lab.node("east").init(server);

        assertThat(findings(east.walferry("check", "--json"), "east", "warning"))
                .filteredOn(it -> it.contains("collation"))
                .hasSize(major >= 15 ? 2 : 1)
                .anyMatch(it -> it.contains("de-x-icu") && it.contains("version 0.1"));
    }

    private static List<String> findings(Result check, String member, String verdict) {
        return check.json().getAsJsonArray("findings").asList().stream()
                .map(JsonElement::getAsJsonObject)
                .filter(it -> it.get("member").getAsString().equals(member)
                        && it.get("verdict").getAsString().equals(verdict))
                .map(it -> it.get("message").getAsString())
                .toList();
    }
}
