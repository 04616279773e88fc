package org.walferry.core.wal;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.walferry.core.wal.WalName.Segment;

/** A server's {@code pg_wal}, or a copy of one. */
public record WalDirectory(Path path, ClusterFacts facts) {
    private static final String READY = ".ready";

    public static WalDirectory of(Path pgdata, ClusterFacts facts) {
        return new WalDirectory(pgdata.resolve("pg_wal"), facts);
    }

    public Path pathOf(WalName name) {
        return path.resolve(name.text());
    }

    public Path statusFolder() {
        return path.resolve("archive_status");
    }

    /** A recycled file has the name of a segment long before it has its content. */
    public boolean holds(Segment segment) throws IOException {
        return PageHeader.holds(pathOf(segment), segment, facts);
    }

    /** Where the last whole record in the file ends. What follows may be left over from an earlier use of it. */
    public Lsn endOf(Segment segment) throws IOException {
        SegmentSize size = facts.segmentSize();
        try (InputStream content = Files.newInputStream(pathOf(segment))) {
            return WalScanner.scan(facts, size.startOf(size.numberOf(segment)), content, event -> {});
        }
    }

    /** The segments that hold what their names say, in no order. */
    public List<Segment> segments() throws IOException {
        return segmentsNamed("[0-9A-F]{24}");
    }

    /** Also those that a promotion left as {@code .partial}. */
    public List<Segment> segmentsAndPartials() throws IOException {
        return segmentsNamed("[0-9A-F]{24}(\\.partial)?");
    }

    /** Whether PostgreSQL still wants this file archived. */
    public boolean isReady(WalName name) {
        return Files.exists(statusFolder().resolve(name.text() + READY));
    }

    /** The files that PostgreSQL wants archived, in the archiver's order. */
    public List<WalName> ready() throws IOException {
        return namesIn(statusFolder()).stream()
                .filter(name -> name.endsWith(READY))
                .map(name -> WalName.parse(name.substring(0, name.length() - READY.length())))
                .sorted()
                .toList();
    }

    private List<Segment> segmentsNamed(String pattern) throws IOException {
        List<Segment> segments = new ArrayList<>();
        for (String name : namesIn(path)) {
            if (name.matches(pattern)
                    && WalName.parse(name.substring(0, 24)) instanceof Segment segment
                    && PageHeader.holds(path.resolve(name), segment, facts)) {
                segments.add(segment);
            }
        }
        return segments;
    }

    private static List<String> namesIn(Path folder) throws IOException {
        try (Stream<Path> files = Files.list(folder)) {
            return files.map(file -> file.getFileName().toString()).toList();
        }
    }
}
