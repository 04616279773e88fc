package org.walferry.e2e.harness;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** Reading log files, and showing their ends when a test fails. */
final class Logs {
    private static final int LINES = Integer.getInteger("walferry.logLines", 25);

    private Logs() {}

    static String read(Path file) {
        return Files.exists(file) ? Unchecked.get(() -> new String(Files.readAllBytes(file), UTF_8)) : "";
    }

    static List<Path> below(Path directory) {
        return Result.of("find", directory, "-type", "f", "-name", "*.log")
                .out()
                .lines()
                .filter(line -> line.startsWith("/"))
                .sorted()
                .map(Path::of)
                .toList();
    }

    static void dump(Path directory) {
        for (Path file : below(directory)) {
            List<String> lines = read(file).lines().toList();
            if (!lines.isEmpty()) {
                System.out.println("---- " + directory.relativize(file));
                lines.subList(Math.max(0, lines.size() - LINES), lines.size()).forEach(System.out::println);
            }
        }
    }
}
