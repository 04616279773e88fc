package org.walferry.cli.command;

import java.io.IOException;
import java.time.Duration;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.walferry.cli.output.TerminalProgress;
import org.walferry.cluster.store.Roles;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.home.Home;
import org.walferry.core.link.Peers;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.status.Status;
import org.walferry.core.systemd.AgentService;
import org.walferry.node.daemon.StatusSource;
import org.walferry.recovery.rejoin.Rejoin;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        name = "rejoin",
        description = "Make a replaced primary, or a broken standby, a standby of today's primary.",
        footer = "  walferry rejoin")
final class RejoinCommand implements Callable<Integer> {
    private static final Duration PATIENCE = Duration.ofMinutes(2);
    private static final Duration BETWEEN_LOOKS = Duration.ofMillis(100);

    @Option(names = "--reseed", description = "Set the data directory aside and take a new base backup.")
    boolean reseed;

    @Mixin
    HomeOption homeOption;

    @Override
    public Integer call() throws IOException, InterruptedException {
        Home home = homeOption.open();
        String name = home.node().name();
        Roles roles = Roles.open(home);
        try (Peers peers = new Peers(roles);
                TerminalProgress progress = new TerminalProgress()) {
            Rejoin rejoin = new Rejoin(
                    home,
                    roles,
                    peers,
                    line -> {
                        progress.close();
                        System.out.println(line);
                    },
                    progress);
            if (!rejoin.run(reseed)) {
                System.out.println(
                        name + " is already a standby of " + home.roster().primary()
                                + ". If `walferry status` shows a gap, or that it was given up, add --reseed.");
                return 0;
            }
            boolean up = awaitStandby(home, progress);
            progress.close();
            System.out.println(name
                    + (up ? " is now a standby of " : " will be a standby of ")
                    + home.roster().primary()
                    + (up
                            ? "."
                            : " once its agent runs: start it with " + AgentService.command("start", home.dir())
                                    + "."));
        }
        return 0;
    }

    /** Follows the agent's part for as long as it gets on. False if there is no agent. */
    private static boolean awaitStandby(Home home, TerminalProgress progress) throws IOException, InterruptedException {
        Deadline patience = Deadline.after(PATIENCE);
        for (Status before = null; ; Thread.sleep(BETWEEN_LOOKS.toMillis())) {
            Status status = StatusSource.read(home);
            if (!status.agentRunning() || isUp(home, status)) {
                return status.agentRunning();
            }
            Status.Transfer seeding = status.seeding();
            if (seeding != null) {
                progress.report(seeding.activity(), seeding.doneBytes(), seeding.totalBytes());
            }
            if (before != null
                    && !(Objects.equals(seeding, before.seeding())
                            && Objects.equals(status.replayedLsn(), before.replayedLsn()))) {
                patience = Deadline.after(PATIENCE);
            }
            if (patience.hasPassed()) {
                Optional<Problem> problem = status.problems().stream().findFirst();
                throw new Failure(
                        status.name() + " has rejoined, but is still " + status.state()
                                + problem.map(it -> ": " + it.message()).orElse(""),
                        problem.map(Problem::fix)
                                .orElse("the agent carries on; follow it with `walferry status --watch`"));
            }
            before = status;
        }
    }

    private static boolean isUp(Home home, Status status) throws IOException {
        return status.state().equals("storing")
                || (status.state().equals("replaying")
                        && home.server().filter(PgServer::takesConnections).isPresent());
    }
}
