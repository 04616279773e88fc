package org.walferry.e2e.partitions;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.walferry.e2e.harness.Place;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Wait;

/** A network namespace. It has no name to leave behind: a process holds it, and ends when this JVM does. */
final class Namespace implements AutoCloseable {
    private final String name;
    private final String address;
    private final Process holder;
    private final String identity;

    Namespace(String name, String address) throws IOException {
        this.name = name;
        this.address = address;
        holder = new ProcessBuilder("unshare", "--net", "sh", "-c", "echo entered; exec cat")
                .redirectErrorStream(true)
                .start();
        assertThat(holder.inputReader(UTF_8).readLine()).isEqualTo("entered");
        identity = identityOf(holder.toHandle());
        assertThat(identity).startsWith("net:").isNotEqualTo(identityOf(ProcessHandle.current()));
        run("ip link set lo up");
    }

    String address() {
        return address;
    }

    long holderPid() {
        return holder.pid();
    }

    Place place() {
        return new Place(address, List.of("nsenter", entry()));
    }

    /** Runs a shell script inside, as root. */
    void run(String script) {
        Result.of("nsenter", entry(), "sh", "-ec", script).ok();
    }

    /** SIGKILL for all that runs inside, detached or not. */
    void killAll() {
        Wait.until("the death of all in " + name, () -> {
            List<ProcessHandle> doomed = processes();
            doomed.forEach(ProcessHandle::destroyForcibly);
            return doomed.isEmpty();
        });
    }

    boolean contains(ProcessHandle process) {
        // Once its holder is gone, the kernel may give the identity to a stranger's namespace.
        return identityOf(process).equals(identity) && holder.isAlive() && process.pid() != holder.pid();
    }

    private List<ProcessHandle> processes() {
        return ProcessHandle.allProcesses().filter(this::contains).toList();
    }

    private String entry() {
        return "--net=/proc/" + holder.pid() + "/ns/net";
    }

    private static String identityOf(ProcessHandle process) {
        try {
            return Files.readSymbolicLink(Path.of("/proc/" + process.pid() + "/ns/net"))
                    .toString();
        } catch (IOException gone) {
            return "";
        }
    }

    @Override
    public void close() {
        killAll();
        holder.destroyForcibly();
    }

    @Override
    public String toString() {
        return name;
    }
}
