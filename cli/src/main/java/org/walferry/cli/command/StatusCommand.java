package org.walferry.cli.command;

import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.concurrent.Callable;
import org.walferry.cli.output.StatusView;
import org.walferry.cli.output.Terminal;
import org.walferry.core.home.Home;
import org.walferry.core.json.Json;
import org.walferry.core.status.Status;
import org.walferry.node.daemon.StatusSource;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        name = "status",
        description = "Show role, positions, lag, what a failover would lose, and each problem with its fix.",
        footer = "  walferry status --watch")
final class StatusCommand implements Callable<Integer> {
    private static final Duration REFRESH = Duration.ofSeconds(1);
    private static final String CLEAR_SCREEN = "\033[H\033[J";

    @Option(names = "--json", description = "Print one JSON object; with --watch, one a second.")
    boolean json;

    @Option(names = "--watch", description = "Refresh every second, until interrupted.")
    boolean watch;

    @Mixin
    HomeOption homeOption;

    @Override
    public Integer call() throws IOException, InterruptedException {
        Home home = homeOption.open();
        Terminal terminal = Terminal.out();
        while (true) {
            Status status = StatusSource.read(home);
            String text = json ? Json.write(status) + "\n" : new StatusView(status, Instant.now(), terminal).render();
            if (watch && !json) {
                text = terminal.interactive() ? CLEAR_SCREEN + text : text + "\n";
            }
            System.out.print(text);
            if (System.out.checkError() || !watch) { // An error is a reader that has gone, such as head.
                return 0;
            }
            Thread.sleep(REFRESH.toMillis());
        }
    }
}
