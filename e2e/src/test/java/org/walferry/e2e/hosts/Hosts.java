package org.walferry.e2e.hosts;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.UUID;
import org.junit.jupiter.api.extension.AfterAllCallback;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.BeforeAllCallback;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.walferry.e2e.harness.Account;
import org.walferry.e2e.harness.Result;

/** Two stock Debian hosts that boot systemd, made by {@code deploy/test/hosts}. They last for a test class. */
final class Hosts implements BeforeAllCallback, AfterEachCallback, AfterAllCallback {
    static final Path SCRIPT = Path.of("../deploy/test/hosts").toAbsolutePath();

    private final Path dir = Path.of("/var/tmp", "walferry-hosts-" + UUID.randomUUID());
    private final Thread downAtExit = new Thread(() -> Result.of(SCRIPT, "down", dir));

    final Host east = new Host(dir, "east");
    final Host west = new Host(dir, "west");

    static Path builtPackage() {
        return Path.of(System.getProperty("walferry.package"));
    }

    List<Host> both() {
        return List.of(east, west);
    }

    /** Puts a package into root's folder on both, in place of any other. */
    void hand(Path debianPackage) throws IOException {
        for (Host host : both()) {
            host.ok("rm -f walferry_*.deb");
            Files.copy(debianPackage, host.path("root").resolve(debianPackage.getFileName()));
        }
    }

    /** Runs a block of commands on the hosts that its first line names. */
    void follow(Manual.Block block) {
        both().stream().filter(block::isFor).forEach(host -> host.ok(block.commands()));
    }

    @Override
    public void beforeAll(ExtensionContext context) {
        assumeTrue(Account.CALLER_IS_ROOT, "booting hosts takes root");
        assumeTrue(
                Result.of("sh", "-c", "command -v debootstrap && command -v systemd-nspawn")
                                .exit()
                        == 0,
                "debootstrap and systemd-container are not installed");
        Runtime.getRuntime().addShutdownHook(downAtExit);
        Result.of(SCRIPT, "up", dir).ok();
    }

    @Override
    public void afterEach(ExtensionContext context) {
        if (context.getExecutionException().isPresent()) {
            both().forEach(host -> System.out.println("---- " + host.name() + "\n"
                    + host.run("journalctl -n 30 -o short -u 'walferry*' -u 'postgresql*' -u polkit;"
                                    + " tail -n 12 /var/log/postgresql/*.log")
                            .text()));
        }
    }

    @Override
    public void afterAll(ExtensionContext context) {
        if (Runtime.getRuntime().removeShutdownHook(downAtExit) && !Boolean.getBoolean("walferry.keep")) {
            Result.of(SCRIPT, "down", dir).ok();
        }
    }
}
