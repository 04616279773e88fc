package org.walferry.cli.command;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.PrintWriter;
import java.util.concurrent.Callable;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.slf4j.LoggerFactory;
import org.walferry.cli.output.Errors;
import org.walferry.core.Clock;
import org.walferry.core.Failure;
import org.walferry.core.home.Home;
import org.walferry.node.daemon.NodeProcess;
import org.walferry.node.daemon.Readiness;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

@Command(
        name = "run",
        description = "Run this node's agent in the foreground. Stopping it never stops PostgreSQL.",
        footer = "  walferry run --home /var/lib/walferry/main")
final class RunCommand implements Callable<Integer> {
    private static final int SECONDS_TO_STOP = 5;

    /** The unit does not restart after this status, since a mistake in the home does not go away by itself. */
    private static final int EX_CONFIG = 78;

    @Mixin
    HomeOption home;

    @Override
    public Integer call() throws IOException, InterruptedException {
        Home opened;
        try {
            opened = home.open();
        } catch (Failure e) {
            if (!Readiness.isAwaited()) {
                throw e;
            }
            Readiness.failed(e.what() + "; fix: " + e.fix());
            Errors.print(new PrintWriter(System.err, true, UTF_8), e);
            return EX_CONFIG;
        }
        NodeProcess process = new NodeProcess(opened, Clock.SYSTEM);
        CountDownLatch ended = new CountDownLatch(1);
        Runtime.getRuntime().addShutdownHook(new Thread(() -> stop(process, ended)));
        try {
            process.run();
            return 0;
        } catch (Failure e) {
            Readiness.failed(e.what() + "; fix: " + e.fix());
            throw e;
        } finally {
            ended.countDown();
        }
    }

    /** Being told to stop is no failure. Nothing depends on the tidy end, so it is not waited for long. */
    private static void stop(NodeProcess process, CountDownLatch ended) {
        if (ended.getCount() > 0) {
            process.stopServerIfHostGoesDown();
            process.pauseFailover();
            process.stop();
            try {
                ended.await(SECONDS_TO_STOP, TimeUnit.SECONDS);
            } catch (InterruptedException e) {
                Thread.currentThread().interrupt();
            }
            LoggerFactory.getLogger(RunCommand.class).info("stopped");
            Runtime.getRuntime().halt(0);
        }
    }
}
