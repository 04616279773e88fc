package org.walferry.recovery.layout;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.walferry.core.wal.WalBuilder.FACTS;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import org.apache.commons.compress.archivers.tar.TarArchiveEntry;
import org.apache.commons.compress.archivers.tar.TarArchiveOutputStream;
import org.apache.commons.compress.archivers.tar.TarConstants;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.walferry.core.Polling;
import org.walferry.core.Progress;
import org.walferry.core.Threads;
import org.walferry.core.archive.TestArchive;
import org.walferry.core.backup.ArrivingBackup;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.backup.BackupInfo.Tablespace;
import org.walferry.core.backup.BackupSink;
import org.walferry.core.backup.BackupStore;
import org.walferry.core.compression.CompressedOutput;
import org.walferry.core.pgconfig.ConfigText;
import org.walferry.core.wal.Lsn;

class DataDirectoryTest {
    private static final String VERSION = "PG_15_202209061";
    private static final String TABLE = "pg_tblspc/16384/" + VERSION + "/5/100";

    @TempDir
    Path dir;

    private Path pgdata;
    private Path location;
    private BackupStore store;
    private final Map<String, String> files = new LinkedHashMap<>();
    private final List<TarArchiveEntry> extraEntries = new ArrayList<>();

    @BeforeEach
    void describeACluster() throws IOException {
        pgdata = dir.resolve("copy");
        location = dir.resolve("disk");
        store = new BackupStore(TestArchive.in(dir.resolve("archive")).archive());
        files.put("global/pg_control", "control");
        files.put("postgresql.conf", "");
        files.put("postgresql.auto.conf", "");
        files.put(TABLE, "rows");
    }

    @Test
    void aFreeTablespacePathIsKeptAndModesAreTheSources() throws IOException {
        unpack(Map.of());

        assertThat(location.resolve(VERSION + "/5/100")).hasContent("rows");
        assertThat(pgdata.resolve("global/pg_control")).hasContent("control");
        assertThat(List.of(pgdata, pgdata.resolve("global"), location.resolve(VERSION), pgdata.resolve(TABLE)))
                .extracting(path -> PosixFilePermissions.toString(Files.getPosixFilePermissions(path)))
                .containsExactly("rwxr-x---", "rwxr-x---", "rwxr-x---", "rw-r-----");
    }

    @Test
    void aPathThatAnotherServerUsesIsNeverWrittenTo() throws IOException {
        Path theirs = Files.createDirectories(location.resolve(VERSION));

        unpack(Map.of());

        assertThat(theirs).isEmptyDirectory();
        assertThat(pgdata.resolve(TABLE).toRealPath()).startsWith(dir.resolve("copy.tablespaces"));
    }

    @Test
    void aMappingIsObeyedUnlessItsTargetIsTaken() throws IOException {
        Path taken = Files.createDirectories(dir.resolve("taken/" + VERSION)).getParent();
        assertThatThrownBy(() -> unpack(Map.of(location.toString(), taken.toString())))
                .hasMessageContaining("another server's files");
        assertThat(pgdata).doesNotExist();

        unpack(Map.of(location + "/", dir.resolve("new").toString()));
        assertThat(dir.resolve("new/" + VERSION + "/5/100")).hasContent("rows");
        assertThat(location).doesNotExist();
    }

    @Test
    void aSideCopyKeepsItsTablespacesInside() throws IOException {
        DataDirectory.unpackUnfinished(store, backup(), new Destination(pgdata, Map.of(), true), Progress.NONE);

        assertThat(pgdata.resolve(TABLE).toRealPath()).startsWith(pgdata);
        assertThat(location).doesNotExist();
    }

    @Test
    void unfinishedWorkIsRecognisedAndRedone() throws IOException {
        DataDirectory.unpackUnfinished(store, backup(), new Destination(pgdata, Map.of(), false), Progress.NONE);
        Files.writeString(pgdata.resolve(TABLE), "half");
        assertThat(DataDirectory.inspect(pgdata, FACTS)).isInstanceOf(DataDirectory.Unfinished.class);

        unpack(Map.of());

        assertThat(location.resolve(VERSION + "/5/100")).hasContent("rows");
        assertThat(pgdata.resolve("walferry.unfinished")).doesNotExist();
    }

    @Test
    void noServerCanStartUntilAllFilesAreThere() throws IOException {
        List<Boolean> controlFileSeen = new ArrayList<>();
        Progress watcher = (activity, done, total) -> {
            if (done < total) {
                controlFileSeen.add(Files.exists(pgdata.resolve("global/pg_control")));
            }
        };

        unpack(backup(), pgdata, Map.of(), watcher);

        assertThat(controlFileSeen).isNotEmpty().containsOnly(false);
    }

    @Test
    void aDirectoryWithOtherFilesIsRefusedUntouched() throws IOException {
        Files.createDirectories(pgdata.resolve("lost+found"));
        assertThat(DataDirectory.inspect(pgdata, FACTS)).isInstanceOf(DataDirectory.Empty.class);
        Files.writeString(pgdata.resolve("notes"), "mine");

        assertThatThrownBy(() -> unpack(Map.of())).hasMessageContaining("not an empty directory");
        assertThat(pgdata.toFile().list()).containsExactlyInAnyOrder("lost+found", "notes");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {"../escaped", "base/../../escaped", "pg_tblspc/16384/escaped", "pg_tblspc/16384/../../../escaped"
            })
    void aPathThatLeavesItsFolderIsRefusedWithNothingLeft(String name) throws IOException {
        files.put(name, "x");

        assertRefused("leaves");
    }

    @Test
    void anAbsolutePathIsRefused() throws IOException {
        files.put(dir.resolve("escaped").toString(), "x");

        assertRefused("leaves");
    }

    @ParameterizedTest
    @ValueSource(bytes = {TarConstants.LF_SYMLINK, TarConstants.LF_LINK, TarConstants.LF_FIFO})
    void aLinkIsRefused(byte type) throws IOException {
        TarArchiveEntry link = new TarArchiveEntry("base", type);
        link.setLinkName(dir.toString());
        extraEntries.add(link);

        assertRefused("not a plain file");
    }

    @Test
    void aDamagedPartLeavesNothing() throws IOException {
        BackupInfo backup = backup();
        TestArchive.damage(dir.resolve("archive/backups/" + backup.id() + "/part-0000.tar.zst"));

        assertThatThrownBy(() -> unpack(backup, pgdata, Map.of(), Progress.NONE))
                .hasMessageContaining("damaged");
        assertThat(pgdata).isEmptyDirectory();
    }

    @Test
    void settingsThatCannotWorkOnThisHostAreRepaired() throws IOException {
        files.put(
                "postgresql.conf",
                "log_directory = '/no/such/logs'\nunix_socket_directories = '/no/such, " + dir + "'\n");
        files.put("postgresql.auto.conf", "listen_addresses = '192.0.2.1, 127.0.0.1'\nwork_mem = '3MB'\n");

        unpack(Map.of());

        assertThat(ConfigText.read(pgdata.resolve("postgresql.conf")).settings())
                .isEqualTo(Map.of(
                        "log_directory",
                        "log",
                        "unix_socket_directories",
                        "/tmp, " + dir,
                        "listen_addresses",
                        "localhost, 127.0.0.1"));
        assertThat(ConfigText.read(pgdata.resolve("postgresql.auto.conf")).settings())
                .containsOnlyKeys("work_mem");
    }

    @Test
    void privateKeysLoseTheirGroupsAccessAndNothingElseDoes() throws IOException {
        files.put("server.key", "-----BEGIN PRIVATE KEY-----");
        files.put("pg_tls/site.pem", "-----BEGIN CERTIFICATE-----\n-----BEGIN EC PRIVATE KEY-----");
        files.put("server.crt", "-----BEGIN CERTIFICATE-----");
        files.put(TABLE, "-----BEGIN PRIVATE KEY-----");

        unpack(Map.of());

        assertThat(List.of("server.key", "pg_tls/site.pem", "server.crt", TABLE))
                .extracting(name -> PosixFilePermissions.toString(Files.getPosixFilePermissions(pgdata.resolve(name))))
                .containsExactly("rw-------", "rw-------", "rw-r-----", "rw-r-----");
    }

    private void assertRefused(String why) {
        assertThatThrownBy(() -> unpack(Map.of()))
                .hasMessageContaining("refused the backup")
                .hasMessageContaining(why);
        assertThat(dir.resolve("escaped")).doesNotExist();
        assertThat(pgdata).isEmptyDirectory();
        assertThat(location).isEmptyDirectory();
    }

    @Test
    void aBackupIsUnpackedAsItArrivesAndItsTablespacesOnceTheyAreKnown() throws Exception {
        BackupInfo backup = backup();
        ArrivingBackup arriving = new ArrivingBackup(store, backup.id(), 0);
        Future<?> unpacking = unpackWhileArriving(arriving, backup);
        assertThat(pgdata.resolve("global/pg_control")).doesNotExist();
        assertThat(location).doesNotExist();

        arriving.noteWhole(backup);
        unpacking.get();

        assertThat(location.resolve(VERSION + "/5/100")).hasContent("rows");
        assertThat(pgdata.resolve("global/pg_control")).hasContent("control");
        assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(pgdata.resolve("global"))))
                .isEqualTo("rwxr-x---");
    }

    @Test
    void aBackupThatIsDroppedHalfWayLeavesNothing() throws Exception {
        BackupInfo backup = backup();
        ArrivingBackup arriving = new ArrivingBackup(store, backup.id(), 0);
        Future<?> unpacking = unpackWhileArriving(arriving, backup);

        arriving.noteDropped();

        assertThatThrownBy(unpacking::get).hasCauseInstanceOf(ArrivingBackup.Dropped.class);
        assertThat(pgdata).isEmptyDirectory();
    }

    /** Returns once the files before the tablespace's are there. */
    private Future<?> unpackWhileArriving(ArrivingBackup arriving, BackupInfo backup) throws IOException {
        FutureTask<Boolean> unpacking = new FutureTask<>(() -> {
            DataDirectory.unpackUnfinished(
                    store.facts(), arriving, new Destination(pgdata, Map.of(), false), Progress.NONE);
            return true;
        });
        Threads.start("seed", unpacking);
        arriving.notePart(0, backup.parts().get(0));
        assertThat(Polling.until(Duration.ofMinutes(1), () -> Files.exists(pgdata.resolve("postgresql.auto.conf"))))
                .isTrue();
        return unpacking;
    }

    private void unpack(Map<String, String> mapping) throws IOException {
        unpack(backup(), pgdata, mapping, Progress.NONE);
    }

    private BackupInfo backup() throws IOException {
        String id = "backup-" + store.all().size();
        BackupSink sink = store.sink();
        sink.begin(id, 0);
        try (CompressedOutput part = new CompressedOutput(sink.part(0), 1)) {
            TarArchiveOutputStream tar = new TarArchiveOutputStream(part);
            for (Map.Entry<String, String> file : files.entrySet()) {
                TarArchiveEntry entry = new TarArchiveEntry(file.getKey(), true);
                entry.setSize(file.getValue().length());
                entry.setMode(0666);
                tar.putArchiveEntry(entry);
                tar.write(file.getValue().getBytes(UTF_8));
                tar.closeArchiveEntry();
            }
            for (TarArchiveEntry entry : extraEntries) {
                tar.putArchiveEntry(entry);
                tar.closeArchiveEntry();
            }
            tar.finish();
            BackupInfo info = new BackupInfo(
                    id,
                    BackupInfo.Kind.HOT,
                    1,
                    new Lsn(40),
                    new Lsn(80),
                    Instant.EPOCH,
                    Instant.EPOCH,
                    dir.resolve("source"),
                    true,
                    List.of(part.finish()),
                    List.of(new Tablespace(16384, location.toString())));
            sink.finish(info);
            return info;
        }
    }

    private void unpack(BackupInfo backup, Path into, Map<String, String> mapping, Progress progress)
            throws IOException {
        DataDirectory.unpackUnfinished(store, backup, new Destination(into, mapping, false), progress);
        DataDirectory.markFinished(into);
    }
}
