package org.walferry.e2e.benchmark;

import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.walferry.e2e.harness.Ports;
import org.walferry.e2e.harness.Processes;
import org.walferry.e2e.harness.Running;
import org.walferry.e2e.harness.Wait;

/** pgBackRest, tuned, with its repository behind its TLS server on the standby's side. */
final class PgBackRestShipping extends PeerShipping {
    private static final String HOST = "127.0.0.1";

    private final int port = Ports.next();
    private final Path repository;
    private @Nullable Running server;

    PgBackRestShipping(Rig rig) {
        super(rig, Tool.PGBACKREST);
        repository = folder.resolve("repository");
        Path key = folder.resolve("key.pem");
        Path certificate = folder.resolve("certificate.pem");
        rig.lab()
                .exec(
                        "openssl",
                        "req",
                        "-x509",
                        "-newkey",
                        "ec",
                        "-pkeyopt",
                        "ec_paramgen_curve:P-256",
                        "-nodes",
                        "-subj",
                        "/CN=" + HOST,
                        "-keyout",
                        key,
                        "-out",
                        certificate)
                .ok();
        configure("primary", rig.primary().pgdata(), """
                repo1-host=%1$s
                repo1-host-type=tls
                repo1-host-port=%2$s
                repo1-host-config=%5$s
                repo1-host-ca-file=%3$s
                repo1-host-cert-file=%3$s
                repo1-host-key-file=%4$s
                """.formatted(
                        HOST, rig.across(port), certificate, key, configuration("repository")));
        configure("repository", rig.primary().pgdata(), """
                tls-server-address=%1$s
                tls-server-port=%2$s
                tls-server-auth=%1$s=bench
                tls-server-ca-file=%3$s
                tls-server-cert-file=%3$s
                tls-server-key-file=%4$s
                """.formatted(HOST, port, certificate, key));
        configure("standby", standby().pgdata(), "");
        begin("repository", "stanza-create").finish().ok();
    }

    private void configure(String side, Path pgdata, String more) {
        rig.lab().write(configuration(side), """
                [global]
                archive-async=y
                process-max=4
                compress-type=zst
                compress-level=1
                start-fast=y
                log-level-file=off
                log-path=%1$s
                lock-path=%1$s/%2$s-lock
                spool-path=%1$s/%2$s-spool
                repo1-path=%3$s
                %4$s
                [bench]
                pg1-path=%5$s
                pg1-port=%6$s
                pg1-socket-path=%7$s
                """.formatted(
                        folder,
                        side,
                        repository,
                        more,
                        pgdata,
                        rig.primary().port(),
                        rig.lab().dir()));
    }

    private Path configuration(String side) {
        return folder.resolve(side + ".conf");
    }

    private String command(String side) {
        return "pgbackrest --config=" + configuration(side) + " --stanza=bench ";
    }

    /** Runs a command with the configuration of one side: primary, repository or standby. */
    Running begin(String side, String arguments) {
        return rig.lab().begin(Map.of(), "sh", "-c", "exec " + command(side) + arguments);
    }

    @Override
    String restoreCommand() {
        return command("standby") + "archive-get %f %p";
    }

    @Override
    public Optional<Path> archive() {
        return Optional.of(repository.resolve("archive"));
    }

    void serve() {
        server = rig.lab().begin(Map.of(), "pgbackrest", "--config=" + configuration("repository"), "server");
        Wait.until("pgBackRest's server to listen", () -> Ports.isListening(port));
    }

    @Override
    public void standBy() {
        serve();
        super.standBy();
    }

    @Override
    public void release() {
        rig.archiveWith(command("primary") + "archive-push %p");
    }

    @Override
    public List<ProcessHandle> besidePrimary() {
        return processesOf("primary");
    }

    /** The asynchronous workers leave their parent, so they are known by the configuration that only they use. */
    private List<ProcessHandle> processesOf(String side) {
        return ProcessHandle.allProcesses()
                .filter(process -> process.info().arguments().stream()
                        .flatMap(Stream::of)
                        .anyMatch(("--config=" + configuration(side))::equals))
                .toList();
    }

    @Override
    public void stop() {
        super.stop();
        Wait.until(
                "pgBackRest's workers to end",
                () -> processesOf("primary").isEmpty() && processesOf("standby").isEmpty());
        Processes.killTree(Objects.requireNonNull(server).process().toHandle());
    }
}
