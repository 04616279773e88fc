package org.walferry.cli.command;

import java.io.IOException;
import java.nio.file.Path;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.walferry.core.home.Home;
import org.walferry.node.setup.Owner;
import picocli.CommandLine.Option;

/** The {@code --home} option, which every command mixes in. */
public final class HomeOption {
    @Option(
            names = "--home",
            paramLabel = "DIR",
            order = Integer.MAX_VALUE - 1,
            description = "The node's home. Default: $WALFERRY_HOME, else ~/.walferry.")
    @Nullable
    Path given;

    /** Opens the home, after checking that this is the user who owns it. */
    public Home open() throws IOException {
        Owner.require(dir());
        if (given == null && variable("WALFERRY_HOME").isEmpty() && !Home.exists(dir())) {
            Owner.requirePackageUser();
        }
        return Home.open(dir());
    }

    /** The absolute path, whether or not a home is there yet. */
    public Path dir() {
        return Optional.ofNullable(given)
                .or(() -> variable("WALFERRY_HOME"))
                .orElseGet(() -> variable("HOME")
                        .orElse(Path.of(System.getProperty("user.home")))
                        .resolve(".walferry"))
                .toAbsolutePath()
                .normalize();
    }

    private static Optional<Path> variable(String name) {
        return Optional.ofNullable(System.getenv(name))
                .filter(value -> !value.isEmpty())
                .map(Path::of);
    }
}
