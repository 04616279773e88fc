package org.walferry.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import com.github.luben.zstd.ZstdInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Comparator;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Holds Walferry to what it tells PostgreSQL. It takes each finished file's digest from {@code pg_wal}, requires a second
 * copy as soon as the file counts as archived, and later compares every copy, decompressed by zstd alone.
 */
final class Witness {

    private static final int SEGMENTS_IN_A_LOG = 4096;

    /** {@code alone}: a failed-over primary's own archive is enough until a standby has caught up. */
    private record Archived(Site writer, String sha256, boolean alone) {}

    private final List<Site> sites;
    private final NavigableMap<String, Archived> archived = new TreeMap<>();
    private final Map<String, String> waiting = new TreeMap<>();
    private final Set<String> uncompared = new TreeSet<>();
    private @Nullable Site writer;
    private String timeline = "";
    private String from = "";
    private boolean alone;

    Witness(List<Site> sites) {
        this.sites = new CopyOnWriteArrayList<>(sites);
    }

    /** A member whose copies count from now on. Those of a removed one count for what it acknowledged before. */
    void include(Site member) {
        sites.add(member);
    }

    /** Watches this site's files on one timeline, from a name on. */
    synchronized void follow(Site primary, String firstName, boolean mayBeAlone) {
        waiting.clear();
        writer = primary;
        timeline = firstName.substring(0, 8);
        from = firstName;
        alone = mayBeAlone;
    }

    synchronized void endGrace() throws IOException {
        look();
        alone = false;
    }

    /** Takes a last look at a dead primary, whose markers a rejoin will change. */
    synchronized void leave() throws IOException {
        look();
        writer = null;
    }

    synchronized void look() throws IOException {
        Site site = writer;
        if (site == null) {
            return;
        }
        Path wal = site.server().pgdata().resolve("pg_wal");
        for (String name : announcedIn(wal)) {
            if (name.startsWith(timeline)
                    && name.compareTo(from) >= 0
                    && !archived.containsKey(name)
                    && !waiting.containsKey(name)) {
                try (InputStream content = Files.newInputStream(wal.resolve(name))) {
                    waiting.put(name, sha256(content));
                } catch (NoSuchFileException recycled) {
                    // For a segment this shows below, as a hole in the record.
                }
            }
        }
        for (String name : List.copyOf(waiting.keySet())) {
            if (!Files.exists(wal.resolve("archive_status").resolve(name + ".ready"))) {
                Archived file = new Archived(site, waiting.remove(name), alone);
                assertThat(holders(name, file))
                        .as("the copies of %s when %s was told that it is archived", name, site)
                        .isNotEmpty();
                requireNoneMissedBefore(name, wal);
                archived.put(name, file);
                uncompared.add(name);
            }
        }
    }

    /** Newest first, of those not yet compared. */
    synchronized List<String> newestSegments(int count) {
        return uncompared.stream()
                .filter(Witness::isSegment)
                .sorted(Comparator.reverseOrder())
                .limit(count)
                .toList();
    }

    synchronized boolean saw(String name) {
        return archived.containsKey(name);
    }

    synchronized String newestName() {
        return archived.descendingKeySet().stream()
                .filter(Witness::isSegment)
                .findFirst()
                .orElseThrow();
    }

    synchronized List<String> takeUncompared() {
        List<String> names = List.copyOf(uncompared);
        uncompared.clear();
        return names;
    }

    /** Returns how many copies were compared. */
    int compare(List<String> names) throws IOException {
        int copies = 0;
        for (String name : names) {

            assertThat(holders(name, recordOf(name)))
                    .as("the copies of %s", name)
                    .isNotEmpty();
            for (Site site : sites) {
                boolean sound = isSoundOn(site, name);
                assertThat(sound || !Files.exists(site.stored(name)))
                        .as("%s on %s is what PostgreSQL wrote", name, site)
                        .isTrue();
                copies += sound ? 1 : 0;
            }
        }
        return copies;
    }

    boolean isSoundOn(Site site, String name) {
        try (InputStream content = new ZstdInputStream(Files.newInputStream(site.stored(name)))) {
            return sha256(content).equals(recordOf(name).sha256());
        } catch (IOException missingOrDamaged) {
            return false;
        }
    }

    private synchronized Archived recordOf(String name) {
        return archived.get(name);
    }

    /** PostgreSQL announces a segment late if it was killed just as it finished it, but keeps it until then. */
    private void requireNoneMissedBefore(String name, Path wal) {
        if (isSegment(name) && archived.subMap(timeline, name).keySet().stream().anyMatch(Witness::isSegment)) {
            long number = numberOf(name) - 1;
            String before = "%s%08X%08X".formatted(timeline, number / SEGMENTS_IN_A_LOG, number % SEGMENTS_IN_A_LOG);
            assertThat(archived.containsKey(before) || Files.exists(wal.resolve(before)))
                    .as("%s was seen before it was recycled", before)
                    .isTrue();
        }
    }

    private List<Site> holders(String name, Archived file) {
        return sites.stream()
                .filter(site -> (site != file.writer() || file.alone()) && Files.exists(site.stored(name)))
                .toList();
    }

    private static List<String> announcedIn(Path wal) throws IOException {
        try (Stream<Path> markers = Files.list(wal.resolve("archive_status"))) {
            return markers.map(marker -> marker.getFileName().toString().replaceFirst("\\.(ready|done)$", ""))
                    .toList();
        }
    }

    private static boolean isSegment(String name) {
        return name.length() == 24;
    }

    private static long numberOf(String segment) {
        return Long.parseLong(segment.substring(8, 16), 16) * SEGMENTS_IN_A_LOG
                + Long.parseLong(segment.substring(16), 16);
    }

    private static String sha256(InputStream content) throws IOException {
        try {
            return HexFormat.of().formatHex(MessageDigest.getInstance("SHA-256").digest(content.readAllBytes()));
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException(e);
        }
    }
}
