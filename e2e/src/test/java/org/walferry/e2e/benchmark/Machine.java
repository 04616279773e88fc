package org.walferry.e2e.benchmark;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.TreeMap;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Result;

/** What the figures were measured on. */
final class Machine {
    private Machine() {}

    static boolean has(String program) {
        return Result.of("sh", "-c", "command -v \"$0\"", program).exit() == 0;
    }

    /** The embedded binaries have no pgbench, and version 14 cannot compress a base backup on the server. */
    static boolean hasFullPostgres() {
        try {
            return Postgres.standard().has("pgbench") && Postgres.standard().major() >= 15;
        } catch (RuntimeException noneInstalled) {
            return false;
        }
    }

    /** The caller's {@code WALFERRY_*} variables, which reach every agent: a way to try a setting, or to profile. */
    static Map<String, String> overrides() {
        Map<String, String> overrides = new TreeMap<>(System.getenv());
        overrides.keySet().removeIf(name -> !name.startsWith("WALFERRY_"));
        return overrides;
    }

    static String describe(Plan plan) throws IOException {
        return "%d cores (%s), %d GiB of memory, %s. Java %s, %s%s.%s%s"
                .formatted(
                        Runtime.getRuntime().availableProcessors(),
                        field("/proc/cpuinfo", "model name"),
                        Math.round(Long.parseLong(
                                        field("/proc/meminfo", "MemTotal").replaceAll("\\D", ""))
                                / 1048576.0),
                        Files.getFileStore(Path.of(System.getProperty("java.io.tmpdir")))
                                .type(),
                        System.getProperty("java.version"),
                        Result.of(Postgres.standard().program("postgres"), "--version")
                                .out()
                                .strip()
                                .replaceAll("^postgres |[()]| \\(Debian.*", ""),
                        has("pgbackrest")
                                ? ", "
                                        + Result.of("pgbackrest", "version")
                                                .out()
                                                .strip()
                                : "",
                        plan.scale() == 1 ? "" : " All sizes are times " + plan.scale() + ".",
                        overrides().isEmpty()
                                ? ""
                                : " Not the defaults: " + overrides().keySet() + ".");
    }

    private static String field(String file, String key) throws IOException {
        return Files.readAllLines(Path.of(file)).stream()
                .filter(line -> line.startsWith(key))
                .map(line -> line.substring(line.indexOf(':') + 1).strip())
                .findFirst()
                .orElse("unknown");
    }
}
