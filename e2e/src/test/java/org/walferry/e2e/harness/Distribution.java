package org.walferry.e2e.harness;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Objects;

/** The product under test, installed once where the unprivileged user can read it. */
public final class Distribution {
    /** Holds what all tests of this JVM share, and goes with it. */
    static final Path SHARED = Account.temporaryDirectory("walferry-shared");

    private static final Path ROOT = install();

    private Distribution() {}

    public static Path launcher() {
        return ROOT.resolve("bin/walferry");
    }

    /** Where the build left something that the tests need. */
    static Path built(String property) {
        return Path.of(Objects.requireNonNull(System.getProperty(property), property + " is unset: use mvn verify"));
    }

    private static Path install() {
        Runtime.getRuntime().addShutdownHook(new Thread(() -> Result.of("rm", "-rf", SHARED)));
        return install(built("walferry.distribution"), SHARED.resolve("walferry"));
    }

    /** Installs a tarball, or a copy of an unpacked one, in a new folder. */
    public static Path install(Path source, Path root) {
        Unchecked.run(() -> Files.createDirectory(root));
        if (Files.isDirectory(source)) {
            Result.of("cp", "-a", source + "/.", root).ok();
        } else {
            Result.of("tar", "-xzf", source, "-C", root, "--strip-components=1").ok();
        }
        return Account.give(root);
    }
}
