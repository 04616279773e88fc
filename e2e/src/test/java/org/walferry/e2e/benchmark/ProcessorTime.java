package org.walferry.e2e.benchmark;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.walferry.e2e.harness.Node;

/** Seconds of processor time so far, as the kernel counts them. */
final class ProcessorTime {
    private static final double TICKS_A_SECOND = 100;

    private ProcessorTime() {}

    /** Of all processes, without the time that cores were idle or waited for the disk. */
    static double ofMachine() throws IOException {
        long[] ticks = Stream.of(
                        Files.readAllLines(Path.of("/proc/stat")).get(0).split(" +"))
                .skip(1)
                .mapToLong(Long::parseLong)
                .toArray();
        return (ticks[0] + ticks[1] + ticks[2] + ticks[5] + ticks[6]) / TICKS_A_SECOND;
    }

    /** Of a node's agent and its server, with the hooks and all other children that have ended. */
    static double of(Node node) {
        return Stream.of(node.agent().pid(), node.server().pid())
                        .flatMap(pid -> ProcessHandle.of(pid).stream())
                        .flatMap(root -> Stream.concat(Stream.of(root), root.descendants()))
                        .mapToLong(ProcessorTime::ticksOf)
                        .sum()
                / TICKS_A_SECOND;
    }

    private static long ticksOf(ProcessHandle process) {
        try {
            String stat = Files.readString(Path.of("/proc/" + process.pid() + "/stat"));
            return Stream.of(stat.substring(stat.lastIndexOf(')') + 2).split(" "))
                    .skip(11)
                    .limit(4)
                    .mapToLong(Long::parseLong)
                    .sum();
        } catch (IOException ended) {
            return 0;
        }
    }
}
