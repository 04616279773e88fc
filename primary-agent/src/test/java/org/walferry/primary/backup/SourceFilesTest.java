package org.walferry.primary.backup;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.apache.commons.compress.archivers.tar.TarArchiveInputStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.core.Clock;
import org.walferry.core.backup.BackupInfo.Tablespace;
import org.walferry.core.compression.CompressedFile;

class SourceFilesTest {
    @TempDir
    Path dir;

    private List<Tablespace> tablespaces;

    @Test
    void whatBelongsOnlyToTheRunningServerIsLeftOut() throws IOException {
        List<String> kept =
                List.of("PG_VERSION", "base/5/100", "base/5/100.1", "base/5/100_vm", "base/5/200_init", "pg_xact/0000");
        for (String name : kept) {
            write("data/" + name, "");
        }
        for (String name : List.of(
                "postmaster.pid",
                "standby.signal",
                "promote",
                "backup_label",
                "walferry-postgres.log",
                "lost+found/x",
                "base/5/200",
                "base/5/200.1",
                "base/5/200_fsm",
                "base/5/t3_300",
                "base/5/pg_internal.init",
                "base/pgsql_tmp/pgsql_tmp1.0",
                "pg_replslot/slot/state",
                "pg_wal/000000010000000000000001",
                "home/walferry.toml",
                "home/identity.json")) {
            write("data/" + name, "");
        }

        List<SourceFiles.Entry> entries = walk();

        assertThat(files(entries)).containsExactlyInAnyOrderElementsOf(kept);
        assertThat(entries).extracting(SourceFiles.Entry::name).contains("pg_wal", "pg_replslot");
    }

    @Test
    void linksToDataAreFollowedAndOthersAreNot() throws IOException {
        write("disk/PG_15_202209061/5/100", "");
        write("disk/PG_16_202307071/5/100", "");
        write("wal/000000010000000000000001", "");
        write("xact/0000", "");
        write("elsewhere/dump.sql", "");
        link("data/pg_tblspc/16384", "disk");
        link("data/pg_wal", "wal");
        link("data/pg_xact", "xact");
        link("data/dumps", "elsewhere");

        assertThat(files(walk())).containsExactlyInAnyOrder("pg_tblspc/16384/PG_15_202209061/5/100", "pg_xact/0000");
        assertThat(tablespaces)
                .containsExactly(new Tablespace(16384, dir.resolve("disk").toString()));
    }

    @Test
    void aTablespaceWhoseDiskIsGoneFailsTheBackup() throws IOException {
        link("data/pg_tblspc/16384", "unmounted");

        assertThatThrownBy(this::walk).hasMessageContaining("leads nowhere");
    }

    @Test
    void filesMayVanishShrinkOrGrowWhileTheyAreCopied() throws IOException {
        for (String name : List.of("vanishes", "shrinks", "grows")) {
            write("data/" + name, "1234");
        }
        List<SourceFiles.Entry> entries = walk();
        Files.delete(dir.resolve("data/vanishes"));
        write("data/shrinks", "12");
        write("data/grows", "123456");

        Path compressed = dir.resolve("part");
        try (PartWriter part =
                new PartWriter(CompressedFile.create(compressed, "part"), () -> 1, bytes -> {}, Clock.SYSTEM)) {
            for (SourceFiles.Entry entry : entries) {
                part.add(entry);
            }
            part.finish();
        }

        Map<String, String> contents = new HashMap<>();
        try (TarArchiveInputStream tar = new TarArchiveInputStream(CompressedFile.read(compressed, "part"))) {
            for (var entry = tar.getNextEntry(); entry != null; entry = tar.getNextEntry()) {
                contents.put(entry.getName(), new String(tar.readAllBytes(), UTF_8));
            }
        }
        assertThat(contents).isEqualTo(Map.of("shrinks", "12\0\0", "grows", "1234"));
    }

    private List<SourceFiles.Entry> walk() throws IOException {
        List<SourceFiles.Entry> entries = new ArrayList<>();
        try (SourceFiles files = new SourceFiles(dir.resolve("data"), 15, Set.of(), false)) {
            for (var entry = files.next(); entry.isPresent(); entry = files.next()) {
                entries.add(entry.get());
            }
            tablespaces = files.tablespaces();
        }
        return entries;
    }

    private static List<String> files(List<SourceFiles.Entry> entries) {
        return entries.stream()
                .filter(it -> it.attributes().isRegularFile())
                .map(SourceFiles.Entry::name)
                .toList();
    }

    private void write(String name, String content) throws IOException {
        Files.createDirectories(dir.resolve(name).getParent());
        Files.writeString(dir.resolve(name), content);
    }

    private void link(String name, String target) throws IOException {
        Files.createDirectories(dir.resolve(name).getParent());
        Files.createSymbolicLink(dir.resolve(name), dir.resolve(target));
    }
}
