package org.walferry.e2e.tail;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Predicate;
import org.walferry.core.Problem;
import org.walferry.core.status.Status;
import org.walferry.core.wal.Lsn;
import org.walferry.e2e.harness.LiveStatus;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Wait;

/** Looks at how far a standby has the open segment. */
final class Tails {
    private Tails() {}

    static Status awaitStatus(Node node, String what, Predicate<Status> condition) {
        AtomicReference<Status> last = new AtomicReference<>();
        Wait.untilAsserted(node.name() + "'s status", () -> {
            last.set(LiveStatus.ask(node).orElseThrow());
            assertThat(last.get()).matches(condition, what);
        });
        return last.get();
    }

    static Problem awaitProblem(Node node, String code) {
        return problem(awaitStatus(node, code, status -> problem(status, code).isPresent()), code)
                .orElseThrow();
    }

    static Optional<Problem> problem(Status status, String code) {
        return status.problems().stream()
                .filter(problem -> problem.code().equals(code))
                .findFirst();
    }

    /** Waits until the standby has on disk all that the primary has flushed by now. */
    static void awaitDurable(Node standby, Server primary) {
        Lsn flushed = Lsn.parse(primary.text("select pg_current_wal_flush_lsn()"));
        awaitStatus(
                standby,
                "durable up to " + flushed,
                status -> status.durableLsn() != null && !status.durableLsn().isBefore(flushed));
    }

    static String openSegment(Server primary) {
        return primary.text("select pg_walfile_name(pg_current_wal_flush_lsn() + 1)");
    }

    static Path file(Node standby, String segment) {
        return standby.home().resolve("archive/tail/" + segment + ".tail");
    }

    /** Cuts the file short in the middle of its last entry, as a power cut during that write would. */
    static void tear(Path tail) throws IOException {
        byte[] content = Files.readAllBytes(tail);
        int end = content.length;
        while (content[end - 1] == 0) {
            end--;
        }
        Files.write(tail, Arrays.copyOf(content, end - 3));
    }
}
