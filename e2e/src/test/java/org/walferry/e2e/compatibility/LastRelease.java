package org.walferry.e2e.compatibility;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.junit.jupiter.api.Assumptions.abort;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.StreamSupport;
import org.walferry.e2e.harness.Account;
import org.walferry.e2e.harness.Distribution;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Result;

/**
 * The last release, built from git history once and then kept in the temporary directory. Where git or that history is
 * missing, a test that asks for it is skipped.
 */
public final class LastRelease {
    static final String COMMIT = "ae3fc28ee02b8b97a9785be7ebebc797c7b813e3";

    /** Tests run in the folder of their module. */
    static final Path REPOSITORY = Path.of("..");

    private LastRelease() {}

    /** Returns its launcher. */
    static Path installIn(Lab lab) throws IOException {
        return Distribution.install(packaged("*.tar.gz"), lab.path("last-release"))
                .resolve("bin/walferry");
    }

    public static Path debianPackage() throws IOException {
        return packaged("*.deb");
    }

    public static String readme() {
        assumeInHistory();
        return Result.of("git", "-C", REPOSITORY, "show", COMMIT + ":README.md")
                .ok()
                .out();
    }

    private static void assumeInHistory() {
        Result found = Result.of("env", "git", "-C", REPOSITORY, "cat-file", "-e", COMMIT + "^{commit}");
        if (found.exit() != 0) {
            String why = "needs the last release, commit %s, in git history (git fetch --unshallow may bring it): %s"
                    .formatted(COMMIT, found.text().strip());
            System.out.println("Skipped: " + why); // Maven prints only the number of skips.
            abort(why);
        }
    }

    private static Path packaged(String glob) throws IOException {
        assumeInHistory();
        Path kept = Account.keptDirectory("release", COMMIT);
        Path packages = kept.resolve("packages");
        try (FileChannel lock = FileChannel.open(kept.resolve("lock"), CREATE, WRITE)) {
            lock.lock();
            // Not just the folder: the temporary directory may have been cleared of old files.
            if (find(packages, glob).isEmpty()) {
                Path sources = kept.resolve("sources");
                Result.of("rm", "-rf", sources, packages).ok();
                build(sources);
                Files.move(sources.resolve("deploy/target"), packages);
                Result.of("rm", "-rf", sources).ok();
            }
            return find(packages, glob).orElseThrow();
        }
    }

    private static Optional<Path> find(Path folder, String glob) throws IOException {
        if (!Files.isDirectory(folder)) {
            return Optional.empty();
        }
        try (DirectoryStream<Path> files = Files.newDirectoryStream(folder, glob)) {
            return StreamSupport.stream(files.spliterator(), false).findFirst();
        }
    }

    /** Only packages it: the release may have this build's version, and must not enter the caller's repository. */
    private static void build(Path sources) throws IOException {
        Path tar = Files.createDirectory(sources).resolve("sources.tar");
        Result.of("git", "-C", REPOSITORY, "archive", "--output", tar.toAbsolutePath(), COMMIT)
                .ok();
        Result.of("tar", "-xf", tar, "--no-same-owner", "-C", sources).ok();

        List<Object> words = new ArrayList<>(List.of("env", "JAVA_HOME=" + System.getProperty("java.home")));
        words.addAll(callersMaven());
        words.addAll(List.of("--batch-mode", "--quiet", "--file", sources.resolve("pom.xml")));
        words.addAll(List.of("--projects", "deploy", "--also-make", "-Dquick", "-DskipTests", "package"));
        Result.of(words.toArray()).ok();
    }

    private static List<String> callersMaven() {
        List<String> words = new ArrayList<>(List.of(System.getProperty("walferry.maven", "mvn")));
        Optional.ofNullable(System.getProperty("walferry.maven.settings"))
                .filter(file -> Files.exists(Path.of(file)))
                .ifPresent(file -> words.addAll(List.of("--settings", file)));
        Optional.ofNullable(System.getProperty("walferry.maven.repository"))
                .ifPresent(folder -> words.add("-Dmaven.repo.local=" + folder));
        if (Boolean.getBoolean("walferry.maven.offline")) {
            words.add("--offline");
        }
        return words;
    }
}
