package org.walferry.recovery.drill;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.walferry.core.disk.Directories;
import org.walferry.core.disk.Durable;
import org.walferry.core.disk.JsonFile;
import org.walferry.core.wal.Lsn;

/**
 * How one drill went. Null stands for what a failure kept from being known.
 *
 * @param warnings what would trouble the real failover, though no step failed over it
 * @param receivedLsn the end of the last whole record that was received when the drill began
 * @param reachedLsn where the copy's replay ended
 * @param keptIn the copy's data directory, if it was kept
 */
public record DrillReport(
        Instant startedAt,
        boolean passed,
        List<Step> steps,
        List<Warning> warnings,
        @Nullable String backup,
        @Nullable Double rebuildSeconds,
        @Nullable Double triggerToWritableSeconds,
        @Nullable Lsn receivedLsn,
        @Nullable Lsn reachedLsn,
        @Nullable Instant lastCommitTime,
        @Nullable Path keptIn) {

    private static final int REPORTS_KEPT = 100;
    private static final DateTimeFormatter STAMP =
            DateTimeFormatter.ofPattern("uuuuMMdd'T'HHmmss.SSS'Z'").withZone(ZoneOffset.UTC);

    public DrillReport {
        // Older reports have none.
        warnings = warnings == null ? List.of() : List.copyOf(warnings);
    }

    /** Something that the throwaway copy does not show. */
    public record Warning(String message, String fix) {}

    /** One step, and what it found. */
    public record Step(String name, Result result, String detail) {}

    /** How a step ended. */
    public enum Result {
        PASS,
        FAIL,
        SKIPPED
    }

    /** The newest report in a home. */
    public static Optional<DrillReport> last(Path homeDir) throws IOException {
        List<Path> files = filesIn(homeDir);
        return files.isEmpty() ? Optional.empty() : JsonFile.read(files.get(files.size() - 1), DrillReport.class);
    }

    /** The first step that failed, in one line. */
    public Optional<String> failure() {
        return steps.stream()
                .filter(step -> step.result() == Result.FAIL)
                .findFirst()
                .map(step -> step.name() + ": " + step.detail());
    }

    static String stamp(Instant time) {
        return STAMP.format(time);
    }

    void save(Path homeDir) throws IOException {
        Durable.createDirectories(folderIn(homeDir));
        JsonFile.write(folderIn(homeDir).resolve(stamp(startedAt) + ".json"), this);
        List<Path> files = filesIn(homeDir);
        for (Path old : files.subList(0, Math.max(0, files.size() - REPORTS_KEPT))) {
            Files.deleteIfExists(old);
        }
    }

    private static Path folderIn(Path homeDir) {
        return homeDir.resolve("drill-reports");
    }

    private static List<Path> filesIn(Path homeDir) throws IOException {
        return Directories.entries(folderIn(homeDir)).stream()
                .filter(file -> file.toString().endsWith("Z.json"))
                .sorted()
                .toList();
    }
}
