package org.walferry.node.daemon;

import java.io.Closeable;
import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import org.walferry.cluster.protocol.Decision;
import org.walferry.cluster.store.Roles;
import org.walferry.core.Failure;
import org.walferry.core.Polling;
import org.walferry.core.control.AgentPause;
import org.walferry.core.link.Peers;
import org.walferry.core.members.Roster;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.status.PromotionReport;
import org.walferry.node.failover.LeaseDriver;
import org.walferry.node.replaced.Failback;
import org.walferry.primary.PrimaryAgent;
import org.walferry.proto.v1.BackupOutcome;
import org.walferry.proto.v1.Done;
import org.walferry.standby.StandbyAgent;
import org.walferry.standby.promote.CommitsWillWait;

/** Carries out the requests that come over the control socket. */
final class ControlHandler implements ControlServer.Handler {
    private static final Duration FOR_OLD_PRIMARY = Duration.ofSeconds(90);

    private final NodeProcess process;
    private final StatusSource status;
    private final Roles roles;
    private final Peers peers;
    private final Failback failback;
    private final LeaseDriver lease;

    ControlHandler(
            NodeProcess process, StatusSource status, Roles roles, Peers peers, Failback failback, LeaseDriver lease) {
        this.lease = lease;
        this.failback = failback;
        this.process = process;
        this.status = status;
        this.roles = roles;
        this.peers = peers;
    }

    @Override
    public void serve(ControlServer.Exchange exchange) throws IOException, InterruptedException, SQLException {
        switch (exchange.command()) {
            case Requests.STATUS -> exchange.reply(status.live());
            case Requests.PROMOTE ->
                exchange.reply(promote(exchange.arguments(Requests.Promote.class), exchange::note));
            case Requests.SWITCHOVER ->
                exchange.reply(switchOver(exchange.arguments(Requests.Switch.class), exchange::note));
            case Requests.BACKUP -> exchange.reply(backUp());
            case Requests.AUTO_FAILOVER ->
                exchange.reply(new Requests.Warned(lease.orderPause(
                        exchange.arguments(Requests.AutoFailover.class).paused())));
            case AgentPause.COMMAND -> {
                Closeable pause = process.pause();
                try (pause) {
                    exchange.reply(true);
                    exchange.awaitHangUp();
                }
            }
            default ->
                throw new Failure(
                        "the running agent does not know `" + exchange.command() + "`",
                        "restart it, so that it is of this release");
        }
    }

    private Requests.Promoted promote(Requests.Promote request, Consumer<String> notes)
            throws IOException, InterruptedException, SQLException {
        Decision.Mode mode = request.fast()
                ? Decision.Mode.FAST
                : request.target() == null ? Decision.Mode.SMART : Decision.Mode.TARGET;
        Optional<StandbyAgent> standby = process.agent(StandbyAgent.class);
        PromotionReport report;
        if (failback.applies()) {
            report = failback.run(mode, request.force(), notes);
        } else if (standby.isPresent()) {
            report = standby.get().promote(mode, request.force(), Optional.ofNullable(request.target()), notes);
        } else {
            return alreadyPrimary();
        }
        process.awaitPrimaryAgent();
        return promoted(report);
    }

    private Requests.Promoted promoted(PromotionReport report) throws IOException {
        Optional<NodeProcess.Hosted> hosted = process.hosted();
        Optional<PgServer> server =
                hosted.isPresent() ? hosted.get().node().home().server() : Optional.empty();
        return new Requests.Promoted(
                false, report, server.flatMap(CommitsWillWait::warning).stream().toList());
    }

    private Requests.Promoted switchOver(Requests.Switch request, Consumer<String> notes)
            throws IOException, InterruptedException, SQLException {
        Optional<StandbyAgent> standby = process.agent(StandbyAgent.class);
        if (standby.isEmpty()) {
            return alreadyPrimary();
        }
        if (request.dryRun()) {
            return new Requests.Promoted(false, null, standby.get().switchover().preview());
        }
        String oldPrimary = roles.roster().primary();
        PromotionReport report = standby.get().switchover().run(notes);
        PrimaryAgent primary = process.awaitPrimaryAgent();
        Requests.Promoted promoted = promoted(report);
        notes.accept("writable; waiting for " + oldPrimary + " to replay as a standby");
        if (!Polling.until(FOR_OLD_PRIMARY, () -> isReplaying(primary, oldPrimary))) {
            throw new Failure(
                    "this node is the primary now, but " + oldPrimary
                            + " is not replaying yet; its PostgreSQL cannot start writable",
                    "start the agent on " + oldPrimary
                            + " if it is down, which finishes the job; otherwise see `walferry status` there");
        }
        return promoted;
    }

    private static boolean isReplaying(PrimaryAgent primary, String name) {
        return primary.standing().members().stream()
                .anyMatch(member -> member.name().equals(name) && member.state().equals("replaying"));
    }

    private Requests.Promoted alreadyPrimary() {
        if (!roles.state().isPrimary()) {
            throw roles.advice()
                    .map(advice -> advice.problem().asFailure())
                    .orElse(new Failure("this node is changing its role", "see `walferry status`"));
        }
        return new Requests.Promoted(true, null, List.of());
    }

    private Requests.BackedUp backUp() throws IOException, InterruptedException {
        Optional<PrimaryAgent> own = process.agent(PrimaryAgent.class);
        Roster roster = roles.roster();
        BackupOutcome outcome = own.isPresent()
                ? own.get().takeBackup()
                : peers.call(roster.requirePrimary(), peer -> peer.takeBackup(Done.getDefaultInstance()));
        return new Requests.BackedUp(outcome.getBackupIdsMap(), outcome.getFailuresMap());
    }
}
