package org.walferry.cli.command;

import org.jspecify.annotations.Nullable;
import org.walferry.core.settings.HostPort;
import picocli.CommandLine.Option;

/** The {@code --http-listen} option of the commands that make a home. */
final class HttpOption {
    @Option(
            names = "--http-listen",
            paramLabel = "HOST:PORT",
            description = "Serve metrics and health checks here: sets http_listen in walferry.toml.")
    @Nullable
    HostPort address;
}
