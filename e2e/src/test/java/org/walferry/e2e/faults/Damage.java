package org.walferry.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.HashSet;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;

/** Spoils stored files, never two copies of one segment, and later sees that each was repaired. */
final class Damage {
    private static final int NEWEST_SEGMENTS = 3;

    private final Witness witness;
    private final Figures figures;
    private final Map<String, Site> spoiled = new TreeMap<>();

    Damage(Witness witness, Figures figures) {
        this.witness = witness;
        this.figures = figures;
    }

    /** Changes a byte of a recent segment, cuts it short, or deletes it. */
    synchronized boolean toSegment(Site site, int variant) throws IOException {
        for (String name : witness.newestSegments(NEWEST_SEGMENTS)) {
            Path file = site.stored(name);
            if (!spoiled.containsKey(name) && Files.exists(file)) {
                spoiled.put(name, site);
                figures.note("  damaging " + name + " on " + site + ", variant " + variant % 4);
                if (variant % 4 == 0) {
                    return Files.deleteIfExists(file);
                }
                return change(file, content -> {
                    long position = variant / 4 % content.length();
                    if (variant % 4 == 1) {
                        content.setLength(position);
                    } else {
                        invert(content, position);
                    }
                });
            }
        }
        return false;
    }

    /** Changes a byte near the start of an open segment's tail. */
    boolean toTail(Site site, int variant) throws IOException {
        try (Stream<Path> files = Files.list(site.archive().resolve("tail"))) {
            Optional<Path> tail = files.max(Comparator.naturalOrder());
            return tail.isPresent()
                    && change(tail.get(), content -> invert(content, variant % Math.min(content.length(), 2000)));
        }
    }

    /** Replay repairs what it comes upon. What it had passed already takes a {@code verify}. */
    synchronized void requireRepaired(Site primary) throws IOException {
        Set<Site> verified = new HashSet<>();
        for (var entry : spoiled.entrySet()) {
            String name = entry.getKey();
            Site site = entry.getValue();
            if (!witness.isSoundOn(site, name) && verified.add(site)) {
                site.node().walferry("verify").ok();
                figures.count("runs of verify to repair damage");
            }
            // A primary keeps a segment only for as long as a member needs it.
            boolean pruned = site == primary && !Files.exists(site.stored(name));
            assertThat(pruned || witness.isSoundOn(site, name))
                    .as("%s is repaired on %s", name, site)
                    .isTrue();
        }
        spoiled.clear();
    }

    private interface Change {
        void apply(RandomAccessFile content) throws IOException;
    }

    /** Through a second name, since opening for writing would make the file anew if it has just gone. */
    private static boolean change(Path file, Change change) throws IOException {
        Path handle = file.getParent()
                .resolveSibling(".spoiling-" + Thread.currentThread().getName());
        try (RandomAccessFile content =
                new RandomAccessFile(Files.createLink(handle, file).toFile(), "rw")) {
            Files.delete(handle);
            boolean hasContent = content.length() > 0;
            if (hasContent) {
                change.apply(content);
            }
            return hasContent;
        } catch (NoSuchFileException gone) {
            return false;
        }
    }

    private static void invert(RandomAccessFile content, long position) throws IOException {
        content.seek(position);
        int original = content.read();
        content.seek(position);
        content.write(~original);
    }
}
