package org.walferry.core.status;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.walferry.core.disk.Durable;
import org.walferry.core.disk.JsonFile;
import org.walferry.core.wal.Lsn;

/**
 * What a promotion did. Reports are kept in the home's {@code promotions/}, one for each timeline.
 *
 * @param mode {@code smart}, {@code fast}, {@code target}, {@code switchover} or {@code failback}
 * @param forkLsn where the new timeline leaves the old: everything before it was kept
 * @param unreplayedBytes WAL that had been received and was left behind
 * @param notes what was fetched or set aside, and how the operator's commands went
 */
public record PromotionReport(
        String mode,
        int timeline,
        Lsn forkLsn,
        Instant decidedAt,
        Instant writableAt,
        long millisToWritable,
        @Nullable Long lastCommitXid,
        @Nullable Instant lastCommitAt,
        long unreplayedBytes,
        List<String> notes) {

    public static Optional<PromotionReport> newest(Path homeDir) throws IOException {
        try (Stream<Path> files = Files.list(homeDir.resolve("promotions"))) {
            Optional<Path> last = files.filter(
                            file -> file.getFileName().toString().matches("[0-9A-F]{8}\\.json"))
                    .max(Comparator.naturalOrder());
            return last.isEmpty() ? Optional.empty() : JsonFile.read(last.get(), PromotionReport.class);
        } catch (NoSuchFileException e) {
            return Optional.empty();
        }
    }

    public PromotionReport noting(String note) {
        return new PromotionReport(
                mode,
                timeline,
                forkLsn,
                decidedAt,
                writableAt,
                millisToWritable,
                lastCommitXid,
                lastCommitAt,
                unreplayedBytes,
                Stream.concat(notes.stream(), Stream.of(note)).toList());
    }

    public void write(Path homeDir) throws IOException {
        Durable.createDirectories(homeDir.resolve("promotions"));
        JsonFile.write(homeDir.resolve("promotions").resolve("%08X.json".formatted(timeline)), this);
    }
}
