package org.walferry.e2e.settings;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonElement;
import java.io.IOException;
import java.nio.file.Files;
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

    @Test
    void aTextSearchFileThatOnlyThePrimaryHasIsAFault() throws IOException {
        Postgres shared = Postgres.embedded(18);
        Path own = lab.path("east-postgres");
        lab.exec("cp", "-a", shared.binDir().getParent(), own).ok();
        Server primary = lab.initdb(lab.path("east-data"), new Postgres(18, own.resolve("bin")))
                .start();
        Path files = Path.of(primary.text("select setting from pg_config where name = 'SHAREDIR'"), "tsearch_data");
        lab.write(files.resolve("shop.syn"), "tv television\n");
        lab.write(files.resolve("shop.stop"), "the\n");
        lab.write(files.resolve("shop.rules"), "a b\n");
        lab.write(files.resolve("shop.ths"), "tv set : television\n");
        lab.write(files.resolve("gone.syn"), "");
        primary.sql(
                "create extension unaccent",
                "create text search dictionary synonyms (template = synonym, synonyms = shop)",
                "create text search dictionary accents (template = unaccent, rules = shop)",
                "create text search dictionary phrases (template = thesaurus, dictfile = shop, dictionary = simple)",
                "create text search dictionary leftover (template = synonym, synonyms = gone)",
                "alter text search dictionary dutch_stem (stopwords = shop)",
                "create text search configuration shop (copy = english)",
                "alter text search configuration shop alter mapping for asciiword with synonyms, english_stem",
                "alter database postgres set search_path = public, pg_catalog",
                """
                create function public.ts_lexize(regdictionary, text) returns text[] language plpgsql
                as 'begin raise exception ''the trap was called''; end'""");
        Files.delete(files.resolve("gone.syn"));
        Node east = lab.node("east").init(primary).run();
        Node west = lab.node("west");
        west.joinWith(east.invite(west), shared).run().awaitStandby();

        Result check = east.walferry("check", "--json").exits(1);
        assertThat(findings(check, "east", "warning"))
                .filteredOn(it -> it.contains("dictionary"))
                .singleElement()
                .asString()
                .contains("public.leftover");
        assertThat(findings(check, "west", "warning")).anyMatch(it -> it.contains("public.leftover"));
        assertThat(findings(check, "west", "fault"))
                .hasSize(4)
                .anyMatch(it -> it.contains("public.synonyms") && it.contains("shop.syn"))
                .anyMatch(it -> it.contains("public.accents") && it.contains("shop.rules"))
                .anyMatch(it -> it.contains("public.phrases") && it.contains("shop.ths"))
                .anyMatch(it -> it.contains("dutch_stem") && it.contains("shop.stop"));
        west.walferry("drill").fails("FAIL  databases", "shop.syn", "tsearch_data");
        assertThat(primary.log() + west.server().log()).doesNotContain("ERROR:  the trap was called");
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
