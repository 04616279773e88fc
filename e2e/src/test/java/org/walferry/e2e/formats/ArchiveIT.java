package org.walferry.e2e.formats;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIf;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.archive.TestArchive;
import org.walferry.core.disk.JsonFile;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Ports;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** The commands that look after an archive, and the manual's way to restore one without them. */
@Story
class ArchiveIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;
    private String first;
    private String newest;

    @Test
    @Order(1)
    void listShowsTheSeedAndWhatCanBeRecovered() {
        east = lab.node("east").init();
        east.server()
                .sql(
                        "create tablespace side location '" + lab.directory("side") + "'",
                        "create table t(n int) tablespace side");
        // With a backup of its own the primary keeps its WAL, and so can give it out again.
        east.run().walferry("backup").ok();
        west = lab.node("west").joinArchiveOnly(east).run();
        Wait.until("the seed", () -> mark().filter(ChainMark::seeded).isPresent());
        first = insertAndShip("insert into t values (1)", "select pg_create_restore_point('before lunch')");

        assertThat(west.walferry("list").ok().out())
                .contains("timeline 1", "recoverable", "\"before lunch\"")
                .doesNotContain("gap");
    }

    @Test
    @Order(2)
    void verifyFetchesADamagedAndALostFileAgain() throws IOException {
        east.walferry("backup").ok();
        newest = insertAndShip("insert into t values (2)");
        west.stopAgent();
        TestArchive.damage(west.awaitStored(first));
        Files.delete(west.awaitStored(newest));

        JsonObject report = west.walferry("verify", "--json").ok().json();

        assertThat(report.getAsJsonArray("repaired"))
                .extracting(JsonElement::getAsString)
                .containsExactly(first, newest);
    }

    @Test
    @Order(3)
    @EnabledIf("hasZstd")
    void theManualsRecipeRestoresWithStandardToolsAlone() throws IOException {
        Matcher recipe = Pattern.compile("(?s)```bash\n(.*?)```")
                .matcher(Files.readString(Path.of("../docs/archive-format.md")));
        assertThat(recipe.find()).isTrue();
        Server copy = lab.serverAt(lab.path("plain copy"), east.server().postgres(), Ports.next());
        Map<String, String> variables = Map.of(
                "ARCHIVE", west.home().resolve("archive").toString(),
                "BACKUP", backups().get(0),
                "PGDATA", copy.pgdata().toString(),
                "PGPORT", Integer.toString(copy.port()),
                "PATH", copy.postgres().program("pg_ctl").getParent() + ":/usr/local/bin:/usr/bin:/bin");

        lab.begin(variables, "bash", "-c", recipe.group(1)).finish().ok();

        copy.awaitWritable();
        assertThat(copy.column("select n from t order by n")).containsExactly("1", "2");
        copy.stop();
    }

    @Test
    @Order(4)
    void verifyNamesDamageThatNoMemberCanRepair() throws IOException {
        east.stopAgent();
        TestArchive.damage(west.awaitStored(first));

        west.walferry("verify").fails(first, "1 fault");
    }

    @Test
    @Order(5)
    void pruneDeletesTheOlderBackupWithItsWal() {
        List<String> before = backups();
        west.set("keep_backups", "1");

        assertThat(west.walferry("prune", "--dry-run").ok().out()).contains("Would delete backup " + before.get(0));
        assertThat(west.stored(first)).isPresent();
        west.walferry("prune").ok();

        assertThat(backups()).containsExactly(before.get(1));
        assertThat(west.walferry("verify").ok().out()).contains("all sound");
    }

    static boolean hasZstd() {
        return Files.isExecutable(Path.of("/usr/bin/zstd"));
    }

    private String insertAndShip(String... statements) {
        east.server().sql(statements);
        String segment = east.server().ship();
        // The primary's grace for a first standby may answer before the standby has acknowledged.
        Wait.until(
                "the acknowledgement", () -> mark().orElseThrow().next() > Long.parseLong(segment.substring(16), 16));
        return segment;
    }

    private Optional<ChainMark> mark() throws IOException {
        return JsonFile.read(west.home().resolve("archive/chain.json"), ChainMark.class);
    }

    private List<String> backups() {
        return west.walferry("list", "--json").ok().json().getAsJsonArray("backups").asList().stream()
                .map(backup -> backup.getAsJsonObject().get("id").getAsString())
                .toList();
    }
}
