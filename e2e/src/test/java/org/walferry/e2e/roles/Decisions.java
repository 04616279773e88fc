package org.walferry.e2e.roles;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import org.walferry.e2e.harness.Node;

/** Stands in for the time in which a host was switched off. */
final class Decisions {
    private Decisions() {}

    static void backdate(Node node, Duration age) throws IOException {
        Path role = node.home().resolve("role.json");
        String stored = Files.readString(role);
        String older = stored.replaceFirst(
                "(\"decided_at\":\\s*)\"[^\"]+\"", "$1\"" + Instant.now().minus(age) + "\"");
        assertThat(older).isNotEqualTo(stored);
        node.server().lab().write(role, older);
    }
}
