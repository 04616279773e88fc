package org.walferry.core.archive;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Failure;
import org.walferry.core.disk.Durable;
import org.walferry.core.disk.JsonFile;
import org.walferry.core.pack.DamagedFileException;
import org.walferry.core.pack.Digest;
import org.walferry.core.pack.FrameSink;
import org.walferry.core.pack.PackedFile;
import org.walferry.core.pack.PackedOutput;
import org.walferry.core.pack.VerifyingSink;
import org.walferry.core.wal.ClusterFacts;
import org.walferry.core.wal.PageHeader;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.History;
import org.walferry.core.wal.WalName.Segment;

/** The stored WAL of one cluster. Safe for several threads and processes. */
public final class Archive {
    /** The most that a file other than a segment may hold; PostgreSQL's own are a few hundred bytes. */
    private static final long MAX_OTHER_BYTES = 1L << 30;

    private static final int MAX_HISTORY_BYTES = 1 << 20;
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

    public Path dir() {
        return dir;
    }

    public ClusterFacts facts() {
        return facts;
    }

    public Path pathOf(WalName name) {
        String folder = name instanceof Segment ? name.text().substring(0, 16) : OTHER;
        return dir.resolve("wal").resolve(folder).resolve(name.text() + SUFFIX);
    }

    public boolean has(WalName name) {
        return Files.exists(pathOf(name));
    }

    public InputStream read(WalName name) throws IOException {
        return PackedFile.read(pathOf(name), name.text());
    }

    public Digest verify(WalName name) throws IOException {
        return PackedFile.verify(pathOf(name), name.text());
    }

    /** False if it is damaged or not stored. */
    public boolean isSound(WalName name) throws IOException {
        try {
            verify(name);
            return true;
        } catch (DamagedFileException | NoSuchFileException e) {
            return false;
        }
    }

    public Digest digest(WalName name) throws IOException {
        return PackedFile.digest(pathOf(name), name.text());
    }

    public Digest copy(WalName name, FrameSink sink) throws IOException {
        return PackedFile.copy(pathOf(name), name.text(), sink);
    }

    /** Zero for a file that is not stored. */
    public long storedBytes(WalName name) throws IOException {
        try {
            return Files.size(pathOf(name));
        } catch (NoSuchFileException e) {
            return 0;
        }
    }

    /** For frames packed by this process. Finishing publishes the file durably, or finds it there already. */
    public FrameSink store(WalName name) throws IOException {
        return new Publication(this, name);
    }

    /** Like {@link #store}, for frames from elsewhere: checks size, first page and digest before anything is published. */
    public FrameSink receive(WalName name) throws IOException {
        if (name instanceof Segment segment) {
            return new VerifyingSink(
                    store(name),
                    name.text(),
                    facts.segmentSize().bytes(),
                    start -> PageHeader.requireFirstPage(start, segment, facts));
        }
        long limit = name instanceof History ? MAX_HISTORY_BYTES : MAX_OTHER_BYTES;
        return new VerifyingSink(store(name), name.text(), limit, start -> {});
    }

    /** Stores a small file that is in memory. */
    public void store(WalName name, byte[] content) throws IOException {
        try (PackedOutput output = new PackedOutput(store(name), 1)) {
            output.write(content);
            output.finish();
        }
    }

    public byte[] readHistoryFile(int timeline) throws IOException {
        try (InputStream content = read(new History(timeline))) {
            return content.readNBytes(MAX_HISTORY_BYTES + 1);
        }
    }

    public TimelineHistory history(int timeline) throws IOException {
        return timeline == 1
                ? TimelineHistory.first()
                : TimelineHistory.parse(timeline, new String(readHistoryFile(timeline), StandardCharsets.UTF_8));
    }

    public int newestTimeline() throws IOException {
        return others().stream()
                .mapToInt(name -> name instanceof History history ? history.timeline() : 1)
                .max()
                .orElse(1);
    }

    /** Everything but segments, in the archiver's order. */
    public List<WalName> others() throws IOException {
        return namesIn(OTHER);
    }

    /** By timeline, then by number. One folder is listed at a time. */
    public Stream<Segment> segments() throws IOException {
        return segmentsFrom(0);
    }

    /** Those of any timeline with this number or a higher one. */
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
        Path place = asidePath(name.text() + SUFFIX, why);
        Durable.move(pathOf(name), place);
        LOG.warn("set {} aside as {}", name, place);
        return place;
    }

    /** A free place in {@code aside/}. */
    public Path asidePath(String fileName, String why) {
        String prefix = why.replaceAll("[^A-Za-z0-9]+", "-") + "-";
        long stamp = Instant.now().toEpochMilli();
        while (Files.exists(dir.resolve("aside").resolve(prefix + stamp + "-" + fileName))) {
            stamp++;
        }
        return dir.resolve("aside").resolve(prefix + stamp + "-" + fileName);
    }

    /** Not synced: a file that comes back after a power cut is deleted again. */
    public void delete(WalName name) throws IOException {
        Files.deleteIfExists(pathOf(name));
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
