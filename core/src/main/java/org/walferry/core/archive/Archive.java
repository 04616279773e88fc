package org.walferry.core.archive;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Failure;
import org.walferry.core.compression.CompressedFile;
import org.walferry.core.compression.Digest;
import org.walferry.core.compression.FrameSink;
import org.walferry.core.disk.Directories;
import org.walferry.core.disk.Durable;
import org.walferry.core.disk.JsonFile;
import org.walferry.core.disk.Space;
import org.walferry.core.wal.ClusterFacts;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.Segment;

/**
 * A member's own archive, in a local directory. Beyond what any {@link ArchiveStore} does, it has tails, marks, pins, an
 * index, temporary files and {@code aside/}. Only this package knows where in the directory things are.
 */
public final class Archive implements ArchiveStore {
    private static final int FORMAT = 1;
    private static final String OTHER = "other";
    private static final String SUFFIX = ".zst";
    private static final Logger LOG = LoggerFactory.getLogger(Archive.class);

    private record Label(int format, String systemIdentifier) {}

    private final Path dir;
    private final ClusterFacts facts;

    private Archive(Path dir, ClusterFacts facts) {
        this.dir = dir;
        this.facts = facts;
    }

    /** Makes the archive if it is not there, and refuses one of another cluster or a newer format. */
    public static Archive open(Path dir, ClusterFacts facts) throws IOException {
        Path labelFile = dir.resolve("archive.json");
        Label ours = new Label(FORMAT, Long.toUnsignedString(facts.systemIdentifier()));
        Optional<Label> found = JsonFile.read(labelFile, Label.class);
        if (found.isEmpty()) {
            for (String folder : List.of("", "wal", "wal/" + OTHER, "backups", "tail", "aside", "tmp")) {
                Durable.createDirectories(dir.resolve(folder));
            }
            JsonFile.write(labelFile, ours);
        } else if (found.get().format() > FORMAT) {
            throw new Failure(
                    "the archive %s has format %d, and this Walferry reads up to %d"
                            .formatted(dir, found.get().format(), FORMAT),
                    "upgrade Walferry");
        } else if (!ours.systemIdentifier().equals(found.get().systemIdentifier())) {
            throw new Failure(
                    "the archive %s belongs to system identifier %s, not to %s"
                            .formatted(dir, found.get().systemIdentifier(), ours.systemIdentifier()),
                    "give this cluster an archive_dir of its own");
        }
        return new Archive(dir, facts);
    }

    /** The folders that an archive in this directory must be able to write in. */
    public static List<Path> writtenFolders(Path dir) {
        return List.of(dir, dir.resolve("wal"), dir.resolve("tmp"), dir.resolve("backups"));
    }

    Path dir() {
        return dir;
    }

    Path pathOf(WalName name) {
        String folder = name instanceof Segment ? name.text().substring(0, 16) : OTHER;
        return dir.resolve("wal").resolve(folder).resolve(name.text() + SUFFIX);
    }

    @Override
    public ClusterFacts facts() {
        return facts;
    }

    @Override
    public String location() {
        return dir.toString();
    }

    @Override
    public boolean has(WalName name) {
        return Files.exists(pathOf(name));
    }

    /** Not the opposite of {@link #has}: a file that cannot be looked at is neither there nor absent. */
    public boolean isSurelyAbsent(WalName name) {
        return Files.notExists(pathOf(name));
    }

    @Override
    public InputStream read(WalName name) throws IOException {
        return CompressedFile.read(pathOf(name), name.text());
    }

    @Override
    public void decompress(WalName name, Path target) throws IOException {
        CompressedFile.decompress(pathOf(name), name.text(), target);
    }

    @Override
    public Digest verify(WalName name) throws IOException {
        return CompressedFile.verify(pathOf(name), name.text());
    }

    @Override
    public Digest digest(WalName name) throws IOException {
        return CompressedFile.digest(pathOf(name), name.text());
    }

    @Override
    public Digest copy(WalName name, FrameSink sink) throws IOException {
        return CompressedFile.copy(pathOf(name), name.text(), sink);
    }

    @Override
    public long storedBytes(WalName name) throws IOException {
        return sizeOf(pathOf(name));
    }

    static long sizeOf(Path file) throws IOException {
        try {
            return Files.size(file);
        } catch (NoSuchFileException e) {
            return 0;
        }
    }

    @Override
    public Instant storedAt(WalName name) throws IOException {
        return Files.getLastModifiedTime(pathOf(name)).toInstant();
    }

    @Override
    public FrameSink store(WalName name) throws IOException {
        return new Publication(this, name);
    }

    @Override
    public void delete(WalName name) throws IOException {
        Files.deleteIfExists(pathOf(name));
    }

    @Override
    public BackupFiles backupFiles() {
        return new BackupFolders(this);
    }

    @Override
    public List<WalName> others() throws IOException {
        return namesIn(OTHER);
    }

    /** One folder is listed at a time. */
    @Override
    public Stream<Segment> segmentsFrom(long number) throws IOException {
        SegmentSize size = facts.segmentSize();
        String firstFolder = size.segment(1, number).text().substring(8, 16);
        return list(dir.resolve("wal")).stream()
                .filter(folder -> folder.length() == 16 && folder.substring(8).compareTo(firstFolder) >= 0)
                .flatMap(this::segmentsIn)
                .filter(segment -> size.numberOf(segment) >= number);
    }

    private Stream<Segment> segmentsIn(String folder) {
        try {
            return namesIn(folder).stream().filter(Segment.class::isInstance).map(Segment.class::cast);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private List<WalName> namesIn(String folder) throws IOException {
        List<WalName> names = new ArrayList<>();
        for (String file : list(dir.resolve("wal").resolve(folder))) {
            try {
                if (file.endsWith(SUFFIX)) {
                    names.add(WalName.parse(file.substring(0, file.length() - SUFFIX.length())));
                }
            } catch (Failure e) {
                LOG.debug("{} in the archive is not ours", file);
            }
        }
        Collections.sort(names);
        return names;
    }

    private static List<String> list(Path folder) throws IOException {
        try (Stream<Path> entries = Files.list(folder)) {
            return entries.map(entry -> entry.getFileName().toString()).sorted().toList();
        } catch (NoSuchFileException e) {
            return List.of();
        }
    }

    /** Moves a file to {@code aside/}, where nothing reads or deletes it. {@code why} is one word for its new name. */
    public Path setAside(WalName name, String why) throws IOException {
        Path place = aside().freePlace(name.text() + SUFFIX, why);
        Durable.move(pathOf(name), place);
        LOG.warn("set {} aside as {}", name, place);
        return place;
    }

    /** Moves a whole backup to {@code aside/}. */
    public Path setBackupAside(String id, String why) throws IOException {
        Path place = aside().freePlace(id, why);
        Durable.move(new BackupFolders(this).folderOf(id), place);
        LOG.warn("set the base backup {} aside as {}", id, place);
        return place;
    }

    /** Makes durable whatever a process that was killed had just moved to {@code aside/}. */
    public void syncSettingAside() throws IOException {
        List<Path> folders =
                new ArrayList<>(List.of(dir.resolve("aside"), dir.resolve("backups"), dir.resolve("tail")));
        folders.addAll(Directories.entries(dir.resolve("wal")));
        for (Path folder : folders) {
            Durable.syncDirectory(folder);
        }
    }

    public Aside aside() {
        return new Aside(dir.resolve("aside"));
    }

    /** Makes the names of stored files durable: whoever stored them may have been killed before they were. */
    public void syncNames(List<? extends WalName> names) throws IOException {
        for (Path folder : names.stream()
                .map(name -> Durable.parentOf(pathOf(name)))
                .distinct()
                .toList()) {
            Durable.syncDirectory(folder);
        }
    }

    /** Like {@link #syncNames}, for the files of a backup. */
    public void syncBackup(String id) throws IOException {
        new BackupFolders(this).sync(id);
    }

    public long freeBytes() {
        return Space.freeBytes(dir);
    }

    public void requireRoom(long minFreeBytes) {
        Space.require(dir, minFreeBytes);
    }

    /** A fresh name on the archive's disk. The file is the caller's to make and to remove. */
    public Path temporaryFile(String purpose) {
        return dir.resolve("tmp").resolve(purpose + "." + UUID.randomUUID());
    }

    /** Removes the half-written files of a process that was killed. */
    public void clearTemporaryFiles() throws IOException {
        Files.createDirectories(dir.resolve("tmp"));
        for (String leftover : list(dir.resolve("tmp"))) {
            Durable.deleteTree(dir.resolve("tmp").resolve(leftover));
        }
        Durable.clearLeftovers(dir);
    }
}
