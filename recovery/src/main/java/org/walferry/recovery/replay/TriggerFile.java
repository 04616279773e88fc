package org.walferry.recovery.replay;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileTime;
import java.time.Duration;
import java.time.Instant;
import java.util.Locale;
import java.util.Optional;
import org.slf4j.LoggerFactory;
import org.walferry.core.Problem;
import org.walferry.core.disk.Durable;
import org.walferry.core.settings.TypedText;

/** The file by which an operator orders a promotion. */
public final class TriggerFile {
    /** A shell makes the file empty and then writes to it. */
    private static final Duration SETTLE = Duration.ofMillis(50);

    private static final int MAX_BYTES = 1024;

    public enum Word {
        NONE,
        SMART,
        FAST,
        UNCLEAR
    }

    private record Look(long size, FileTime modified, Word word) {}

    private final Path file;
    private Optional<Look> settled = Optional.empty();

    public TriggerFile(Path file) {
        this.file = file;
    }

    public Path path() {
        return file;
    }

    static Word interpret(byte[] content) {
        return switch (TypedText.decode(content).strip().toLowerCase(Locale.ROOT)) {
            case "", "smart" -> Word.SMART;
            case "fast" -> Word.FAST;
            default -> Word.UNCLEAR;
        };
    }

    /** What it says, once it has stopped changing. */
    public synchronized Word read() throws IOException, InterruptedException {
        Optional<Look> now = look();
        while (now.isPresent() && !now.equals(settled)) {
            settled = now;
            Thread.sleep(SETTLE.toMillis());
            now = look();
        }
        settled = now;
        return now.map(Look::word).orElse(Word.NONE);
    }

    public Optional<Instant> madeAt() throws IOException {
        return look().map(found -> found.modified().toInstant());
    }

    /** For a primary, where nothing else looks at the file. */
    public Optional<Problem> misplaced() {
        return !Files.exists(file)
                ? Optional.empty()
                : Optional.of(Problem.warning(
                        "trigger_ignored",
                        file + " does nothing, now or later, since this node's role is primary",
                        "remove it; a trigger belongs on the standby that is to take over"));
    }

    public Problem unclear() {
        return Problem.warning(
                "trigger_unclear",
                file + " says neither `smart` nor `fast`, so it is not acted on",
                "make it empty, write one of those words into it, or remove it");
    }

    public synchronized void write(Word word) throws IOException {
        Durable.replace(file, (word.name().toLowerCase(Locale.ROOT) + "\n").getBytes(StandardCharsets.UTF_8));
        settled = look();
    }

    public void remove() throws IOException {
        Durable.delete(file);
    }

    /** For one that must not fire: it was made when there was nothing to promote. */
    public void setAside() throws IOException {
        if (Files.exists(file)) {
            Path aside = file.resolveSibling(file.getFileName() + ".ignored");
            Durable.move(file, aside);
            LoggerFactory.getLogger(TriggerFile.class)
                    .warn(
                            "ignored a trigger that was made under an earlier primary, or when this node had no standby to promote; it is now {}",
                            aside);
        }
    }

    private Optional<Look> look() throws IOException {
        if (!Files.exists(file)) {
            return Optional.empty();
        }
        try {
            BasicFileAttributes attributes = Files.readAttributes(file, BasicFileAttributes.class);
            // An empty one needs no reading, so root may touch it under any umask.
            Word word = !attributes.isRegularFile() || attributes.size() > MAX_BYTES
                    ? Word.UNCLEAR
                    : interpret(attributes.size() == 0 ? new byte[0] : Files.readAllBytes(file));
            return Optional.of(new Look(attributes.size(), attributes.lastModifiedTime(), word));
        } catch (NoSuchFileException e) {
            return Optional.empty();
        }
    }
}
