package org.walferry.e2e.harness;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** Signals by process id, and what {@code /proc} knows. */
public final class Processes {
    private Processes() {}

    /** Sends a signal by name; false if the process is gone. */
    public static boolean signal(long pid, String name) {
        return Result.of("bash", "-c", "kill -s \"$0\" \"$1\"", name, pid).exit() == 0;
    }

    /** A zombie counts as dead. */
    public static boolean isAlive(long pid) {
        try {
            String stat = Files.readString(Path.of("/proc/" + pid + "/stat"));
            return stat.charAt(stat.lastIndexOf(')') + 2) != 'Z';
        } catch (IOException gone) {
            return false;
        }
    }

    /** The most memory that the process has had resident. */
    public static long peakResidentBytes(long pid) {
        return Unchecked.get(() -> Files.readAllLines(Path.of("/proc/" + pid + "/status"))).stream()
                .filter(line -> line.startsWith("VmHWM:"))
                .mapToLong(line -> Long.parseLong(line.replaceAll("\\D", "")) * 1024)
                .sum();
    }

    /** SIGKILL for a process and all below it, as if their host had died. */
    public static void killTree(ProcessHandle root) {
        if (root.isAlive()) {
            signal(root.pid(), "STOP"); // Or it could start a child that the list lacks.
        }
        List<ProcessHandle> tree = new ArrayList<>(root.descendants().toList());
        tree.add(root);
        tree.forEach(ProcessHandle::destroyForcibly);
        Wait.until("the death of " + tree, () -> tree.stream().noneMatch(process -> isAlive(process.pid())));
    }

    /** The PostgreSQL processes whose data directory lies in this folder, even once it has been deleted. */
    public static List<ProcessHandle> postgresIn(Path directory) {
        return ProcessHandle.allProcesses()
                .filter(process -> link(process, "exe").endsWith("/postgres")
                        && (link(process, "cwd").replace(" (deleted)", "") + "/").startsWith(directory + "/"))
                .toList();
    }

    private static String link(ProcessHandle process, String name) {
        try {
            return Files.readSymbolicLink(Path.of("/proc/" + process.pid(), name))
                    .toString();
        } catch (IOException goneOrForeign) {
            return "";
        }
    }
}
