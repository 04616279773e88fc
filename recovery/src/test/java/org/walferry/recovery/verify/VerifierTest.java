package org.walferry.recovery.verify;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.core.wal.WalBuilder.SIZE;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.time.Instant;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.walferry.core.Problem;
import org.walferry.core.Progress;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.archive.TailWriter;
import org.walferry.core.archive.TestArchive;
import org.walferry.core.compression.FrameSink;
import org.walferry.core.disk.Durable;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.Segment;

class VerifierTest {
    private TestArchive stored;
    private TestArchive member;
    private Archive archive;

    @BeforeEach
    void fill(@TempDir Path dir) throws IOException {
        stored = filled(dir.resolve("ours"));
        member = filled(dir.resolve("theirs"));
        archive = stored.archive();
    }

    @Test
    void aSoundArchivePasses() throws IOException {
        assertThat(verifyAlone())
                .returns(true, Verification::ok)
                .returns(8L, Verification::walFiles)
                .returns(1, Verification::backups);
    }

    @ParameterizedTest
    @ValueSource(strings = {"000000010000000000000004", "000000020000000000000007", "00000002.history"})
    void aDamagedFileIsNamedAndFetchedAgain(String name) throws IOException {
        TestArchive.damage(stored.pathOf(WalName.parse(name)));

        assertThat(verifyAlone().faults())
                .anyMatch(fault ->
                        fault.code().equals("wal_damaged") && fault.message().startsWith(name));
        assertRepairs(name);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "000000010000000000000003", // The oldest, which the backup needs.
                "000000010000000000000005", // On the abandoned branch.
                "000000020000000000000005", // The fork's.
                "000000020000000000000007", // The newest, which was acknowledged.
                "00000002.history"
            })
    void aMissingFileIsNamedAndFetchedAgain(String name) throws IOException {
        archive.delete(WalName.parse(name));

        assertThat(verifyAlone().faults())
                .anyMatch(fault ->
                        fault.code().endsWith("_missing") && fault.message().contains(name));
        assertRepairs(name);
    }

    @Test
    void aGapAcrossAForkIsNamedOnBothTimelines() throws IOException {
        Files.delete(stored.pathOf(1, 4));
        Files.delete(stored.pathOf(2, 5));
        Files.delete(stored.pathOf(2, 6));

        assertThat(verifyAlone().faults())
                .extracting(Problem::message)
                .containsExactly(
                        "timeline 1 has a gap: 000000010000000000000004 is missing",
                        "timeline 2 has a gap: 000000020000000000000005 to 000000020000000000000006 are missing");
    }

    @Test
    void aSegmentOfAnotherPositionIsDamage() throws IOException {
        byte[] other = archive.read(SIZE.segment(1, 3)).readAllBytes();
        archive.store(SIZE.segment(1, 7), other);

        assertThat(verifyAlone().faults()).singleElement().asString().contains("starts at address 0/300000");
    }

    @ParameterizedTest
    @ValueSource(strings = {"part-0000.tar.zst", "backup.json"})
    void aDamagedBackupIsNamedWithAFixThatWorks(String file) throws IOException {
        Path folder = stored.dir().resolve("backups/only");
        Files.writeString(folder.resolve(file), "{");

        assertThat(Verifier.verify(archive, this::fetchFromMember, Progress.NONE)
                        .faults())
                .singleElement()
                .asString()
                .contains("backup_damaged", "backup only", "no other member", "`walferry backup`", "remove " + folder);

        stored.backup("newer", 2, 6, Instant.now());
        Durable.deleteTree(folder);
        assertThat(verifyAlone().faults()).isEmpty();
    }

    @Test
    void aDamagedTailIsNamed() throws IOException {
        Segment open = SIZE.segment(2, 8);
        try (TailWriter writer = new TailWriter(archive, open)) {
            writer.append(0, ByteBuffer.allocate(200_000), 0);
            writer.append(200_000, ByteBuffer.allocate(100_000), 0);
        }
        assertThat(verifyAlone().ok()).isTrue();

        TestArchive.damage(stored.tailOf(open));

        assertThat(verifyAlone().faults())
                .singleElement()
                .asString()
                .contains("tail_damaged", open.text(), "0 of its 300000");
    }

    @Test
    void aBackupWithoutItsWalIsNamed() throws IOException {
        Files.delete(stored.pathOf(1, 3));

        assertThat(verifyAlone().faults())
                .extracting(Problem::code)
                .containsExactly("wal_missing", "backup_incomplete");
    }

    private void assertRepairs(String name) throws IOException {
        Verification repaired = Verifier.verify(archive, this::fetchFromMember, Progress.NONE);

        assertThat(repaired.faults()).isEmpty();
        assertThat(repaired.repaired()).containsExactly(WalName.parse(name));
        assertThat(verifyAlone().ok()).isTrue();
    }

    private boolean fetchFromMember(WalName name) throws IOException {
        try (FrameSink sink = archive.receive(name)) {
            member.archive().copy(name, sink);
            return true;
        }
    }

    private Verification verifyAlone() throws IOException {
        for (Segment segment : archive.segments().toList()) {
            Files.setLastModifiedTime(stored.pathOf(segment), FileTime.fromMillis(0));
        }
        return Verifier.verify(archive, name -> false, Progress.NONE);
    }

    private static TestArchive filled(Path dir) throws IOException {
        TestArchive stored = TestArchive.in(dir);
        stored.storeIdle(1, 3, 6);
        stored.fork(2, 1, SIZE.startOf(5).plus(64));
        stored.storeIdle(2, 5, 7);
        stored.backup("only", 1, 3, Instant.EPOCH);
        new ChainMark(2, 3, 8, true).write(stored.archive());
        return stored;
    }
}
