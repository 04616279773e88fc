package org.walferry.node.checkup;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.security.cert.X509Certificate;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.protocol.RoleState;
import org.walferry.cluster.store.Roles;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.archive.Archive;
import org.walferry.core.checkup.Finding;
import org.walferry.core.checkup.ServerFacts;
import org.walferry.core.checkup.ServerRules;
import org.walferry.core.checkup.SyncRules;
import org.walferry.core.disk.Space;
import org.walferry.core.home.Home;
import org.walferry.core.home.Role;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.Programs;
import org.walferry.core.postgres.ShellCommand;
import org.walferry.core.postgres.Sql;
import org.walferry.core.settings.Sizes;
import org.walferry.core.settings.WhenReplaced;
import org.walferry.core.status.Status;
import org.walferry.recovery.databases.DatabaseExam;

/** The checks that a member can make on its own host. */
final class SelfExam {
    private static final Duration CERTIFICATE_NOTICE = Duration.ofDays(30);

    /** Well within the time that another member waits for this exam. */
    private static final Duration DATABASES_LIMIT = Duration.ofSeconds(20);

    private final Home home;
    private final Status status;
    private final List<Finding> findings = new ArrayList<>();
    private @Nullable ServerFacts facts;

    /**
     * @param server null if the member has no server, or cannot reach it
     * @param databases null then too, and from a member of an earlier release
     * @param failover the settings that must be alike on all members; null from a member of an earlier release
     */
    record Result(
            List<Finding> findings,
            @Nullable ServerFacts server,
            DatabaseExam.@Nullable Result databases,
            @Nullable Map<String, String> failover) {}

    /** Says what is right, or throws what is wrong. */
    private interface Check {
        String run() throws IOException, SQLException;
    }

    SelfExam(Home home, Status status) {
        this.home = home;
        this.status = status;
    }

    Result run() throws IOException {
        agent();
        MemberState state = Roles.read(home);
        if (!state.isMember()
                || state.role() instanceof RoleState.Replaced
                || state.hosting() == MemberState.Hosting.NO_AGENT) {
            // Its problem names the way on. Any other fix would be a primary's or a standby's, and it is neither.
            return new Result(findings, null, null, Map.of());
        }
        Optional<PgServer> server = home.server();
        if (server.isPresent() && home.whenReplaced() == WhenReplaced.KEEP) {
            findings.add(Finding.warning(
                    status.name(),
                    "walferry.toml",
                    "when_replaced is keep, so as a replaced primary it would go on accepting writes (split brain)",
                    "set when_replaced = \"read-only\" in walferry.toml on " + status.name()
                            + ", and restart its agent"));
        }
        if (server.isPresent()) {
            check("postgres", () -> postgres(server.get()));
        }
        DatabaseExam.Result databases = null;
        if (facts != null) {
            ServerRules.Owner owner = new ServerRules.Owner(
                    status.name(), isPrimary(), home.dir(), home.settings().tail());
            findings.addAll(ServerRules.judge(owner, facts));
            if (!isPrimary()) {
                ReplicationLogin.refusal(status.name(), server.orElseThrow(), owner.tail())
                        .ifPresent(findings::add);
            }
            databases = databases(server.orElseThrow());
        }
        findings.addAll(new SystemdRules(home, status.name()).judge());
        check("permissions", this::permissions);
        check("room", () -> room(server));
        check("certificate", this::certificate);
        EtcdExam.Result etcd =
                new EtcdExam(status.name(), state.roster(), home.settings().failover()).run();
        findings.addAll(etcd.findings());
        return new Result(findings, facts, databases, etcd.shared());
    }

    private boolean isPrimary() throws IOException {
        return home.node().role() == Role.PRIMARY;
    }

    private DatabaseExam.@Nullable Result databases(PgServer server) throws IOException {
        try {
            DatabaseExam.Result result = DatabaseExam.run(server, DATABASES_LIMIT);
            findings.addAll(DatabaseRules.judge(status.name(), isPrimary(), result));
            return result;
        } catch (Failure | SQLException e) {
            findings.add(Finding.fault(status.name(), DatabaseRules.CHECK, e));
            return null;
        }
    }

    private void check(String name, Check check) {
        try {
            findings.add(Finding.ok(status.name(), name, check.run()));
        } catch (Failure | IOException | SQLException e) {
            findings.add(Finding.fault(status.name(), name, e));
        }
    }

    private void agent() {
        for (Problem problem : status.problems()) {
            if (problem.code().equals(ServerRules.OVERRIDDEN)) {
                continue; // The check of the settings says it, one by one.
            }
            add(problem);
        }
        if (findings.isEmpty()) {
            findings.add(Finding.ok(status.name(), "agent", status.role() + ", " + status.state()));
        }
    }

    private void add(Problem problem) {
        Finding.Verdict verdict =
                problem.severity() == Problem.Severity.CRITICAL ? Finding.Verdict.FAULT : Finding.Verdict.WARNING;
        findings.add(new Finding(status.name(), "agent", verdict, problem.message(), problem.fix()));
    }

    private String postgres(PgServer server) throws IOException, SQLException {
        int major = home.roster().facts().major();
        Programs.require(server.spec().binDir(), major);
        if (isPrimary() && !server.isRunning()) {
            requireFreeToStart(server);
        }
        try (Connection session = server.connect()) {
            facts = ServerFacts.read(session, server.pgdata());
            findings.addAll(ShadowedLines.judge(status.name(), session, facts.inForce()));
            // The agent may not have seen a change that was made a moment ago.
            if (isPrimary() && status.tail().equals("sync")) {
                SyncRules.obstacle(facts.inForce(), Sql.one(session, SyncRules.EXEMPTIONS))
                        .filter(it -> !status.problems().contains(it))
                        .ifPresent(this::add);
            }
            return "version " + facts.value("server_version").split(" ", -1)[0] + ", like the cluster's " + major;
        }
    }

    /** The usual advice, to start the server, would make a second writer of one that has a successor. */
    private void requireFreeToStart(PgServer server) throws IOException {
        String down = "PostgreSQL is not running in " + server.pgdata();
        if (!Roles.read(home).isPrimary()) {
            throw new Failure(
                    down + ", and this node is changing its role", "see `walferry status` on " + status.name());
        }
        if (status.state().equals("handing-over")
                || status.problems().stream().anyMatch(it -> it.code().equals("switchover_unfinished"))) {
            throw new Failure(
                    down + ", since a switchover is unfinished",
                    "leave it stopped; `walferry status` on " + status.name() + " says how the switchover goes on");
        }
        if (status.state().equals("fenced")) {
            throw new Failure(
                    down + ", since its lease has run out",
                    "leave it stopped; see `walferry status` on " + status.name());
        }
        if (!status.agentRunning()) {
            throw new Failure(
                    down,
                    "start the agent first, which learns whether another member has taken over; then follow"
                            + " `walferry status`");
        }
    }

    private String permissions() throws IOException {
        Path archive = home.settings().archiveDir();
        for (Path path : List.of(home.dir(), home.dir().resolve(Home.IDENTITY_FILE), archive)) {
            String mode = PosixFilePermissions.toString(Files.getPosixFilePermissions(path));
            // Stored files are closed to others by their own modes, so the archive may be listed, but not changed.
            boolean open = path.equals(archive) ? mode.indexOf('w', 3) >= 0 : !mode.endsWith("------");
            if (open) {
                throw new Failure(
                        path + " is open to other users (" + mode + ")",
                        "chmod go= " + ShellCommand.quote(path.toString()));
            }
        }
        List<Path> written = new ArrayList<>(List.of(home.dir()));
        written.addAll(Archive.writtenFolders(archive));
        for (Path path : written) {
            if (!Files.isWritable(path)) {
                throw new Failure(
                        "cannot write in " + path,
                        "give it to " + System.getProperty("user.name")
                                + " with mode 700, on a disk mounted for writing");
            }
        }
        return "home and archive are the owner's alone";
    }

    private String room(Optional<PgServer> server) {
        List<Path> places = new ArrayList<>(List.of(home.settings().archiveDir()));
        server.ifPresent(it -> places.addAll(List.of(it.pgdata(), it.pgdata().resolve("pg_wal"))));
        places.forEach(place -> Space.require(place, home.settings().minFreeSpace()));
        return Sizes.format(places.stream().mapToLong(Space::freeBytes).min().orElseThrow()) + " free";
    }

    private String certificate() throws IOException {
        X509Certificate certificate = home.identity().certificate();
        String fix = "remove " + status.name() + " on the primary, then invite and join it again";
        if (!home.identity().isConsistent()
                || home.roster().memberWith(certificate).isEmpty()) {
            throw new Failure("its key or certificate is not the one in the member list", fix);
        }
        Instant now = Instant.now();
        Instant expiry = certificate.getNotAfter().toInstant();
        if (now.isBefore(certificate.getNotBefore().toInstant())
                || now.plus(CERTIFICATE_NOTICE).isAfter(expiry)) {
            throw new Failure(
                    "its certificate is not valid now and for the next 30 days", "check the clock; else " + fix);
        }
        return "valid until " + expiry.toString().substring(0, 10);
    }
}
