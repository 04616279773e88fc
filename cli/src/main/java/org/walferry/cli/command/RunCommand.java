package org.walferry.cli.command;

import java.io.IOException;
import java.util.concurrent.Callable;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.slf4j.LoggerFactory;
import org.walferry.cli.node.NodeProcess;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

@Command(
        name = "run",
        description = "Run this node's agent in the foreground. Stopping it never stops PostgreSQL.",
        footer = "  walferry run --home /var/lib/walferry/main")
final class RunCommand implements Callable<Integer> {
    private static final int SECONDS_TO_STOP = 5;

    @Mixin
    HomeOption home;

    @Override
    public Integer call() throws IOException, InterruptedException {
        NodeProcess process = new NodeProcess(home.open());
        CountDownLatch ended = new CountDownLatch(1);
        Runtime.getRuntime().addShutdownHook(new Thread(() -> stop(process, ended)));
        try {
            process.run();
            return 0;
        } finally {
            ended.countDown();
        }
    }

    /** Being told to stop is no failure. Nothing depends on the tidy end, so it is not waited for long. */
    private static void stop(NodeProcess process, CountDownLatch ended) {
        if (ended.getCount() > 0) {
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
