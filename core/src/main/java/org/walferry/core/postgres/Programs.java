package org.walferry.core.postgres;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.walferry.core.Failure;

/** Finds the directory that holds the PostgreSQL programs of one major version. */
public final class Programs {
    private static final Pattern VERSION = Pattern.compile("\\(PostgreSQL\\) (\\d{1,4})");

    private Programs() {}

    /** Looks on the PATH, then where Debian, Red Hat and a source build install them. */
    public static Path find(int major) throws IOException {
        List<String> places =
                new ArrayList<>(List.of(System.getenv().getOrDefault("PATH", "").split(":", -1)));
        places.addAll(List.of(
                "/usr/lib/postgresql/" + major + "/bin", "/usr/pgsql-" + major + "/bin", "/usr/local/pgsql/bin"));
        for (String place : places) {
            Path directory = Path.of(place).toAbsolutePath();
            if (majorIn(directory).equals(OptionalInt.of(major))) {
                // A folder of links may lack the optional programs that lie beside the real ones.
                Path real = Objects.requireNonNull(
                        directory.resolve("postgres").toRealPath().getParent());
                return areIn(real) ? real : directory;
            }
        }
        throw new Failure(
                "cannot find the programs of PostgreSQL " + major + " on this host",
                "install PostgreSQL " + major + ", or name the directory that holds its pg_ctl with --pg-bin");
    }

    /** The programs that this directory's server was started with, if they are still there. */
    public static Optional<Path> lastUsedFor(Path pgdata) throws IOException {
        return RecordedCommand.read(pgdata)
                .map(options -> Path.of(options.program()).getParent())
                .filter(Programs::areIn);
    }

    public static void require(Path binDir, int major) throws IOException {
        String fix = "name the bin directory of PostgreSQL " + major + " with --pg-bin";
        int found = majorIn(binDir)
                .orElseThrow(() -> new Failure(binDir + " does not hold a working postgres and pg_ctl", fix));
        if (found != major) {
            throw new Failure(
                    "%s holds PostgreSQL %d, but the cluster is version %d, and WAL replays only on the same major version"
                            .formatted(binDir, found, major),
                    fix);
        }
    }

    public static OptionalInt majorIn(Path binDir) throws IOException {
        if (!areIn(binDir)) {
            return OptionalInt.empty();
        }
        Matcher version = VERSION.matcher(ShellCommand.exec(
                        List.of(binDir.resolve("postgres").toString(), "--version"), Map.of(), Duration.ofSeconds(30))
                .output());
        return version.find() ? OptionalInt.of(Integer.parseInt(version.group(1))) : OptionalInt.empty();
    }

    private static boolean areIn(Path binDir) {
        return Files.isExecutable(binDir.resolve("postgres")) && Files.isExecutable(binDir.resolve("pg_ctl"));
    }
}
