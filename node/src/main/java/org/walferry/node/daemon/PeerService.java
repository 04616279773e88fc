package org.walferry.node.daemon;

import io.grpc.stub.StreamObserver;
import java.util.Locale;
import java.util.Optional;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.store.RoleMessages;
import org.walferry.cluster.store.Roles;
import org.walferry.core.Failure;
import org.walferry.core.home.Home;
import org.walferry.core.json.Json;
import org.walferry.core.link.Calls;
import org.walferry.core.link.MemberServer;
import org.walferry.core.link.Refusals;
import org.walferry.core.link.Wire;
import org.walferry.core.members.Member;
import org.walferry.core.members.MemberChanges;
import org.walferry.core.members.Roster;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.Postmaster;
import org.walferry.core.wal.WalName;
import org.walferry.node.failover.LeaseDriver;
import org.walferry.primary.PrimaryAgent;
import org.walferry.primary.stepdown.ShutdownOutlook;
import org.walferry.proto.v1.BackupOutcome;
import org.walferry.proto.v1.Description;
import org.walferry.proto.v1.Done;
import org.walferry.proto.v1.FetchRequest;
import org.walferry.proto.v1.Introduction;
import org.walferry.proto.v1.LeaseMessage;
import org.walferry.proto.v1.Packet;
import org.walferry.proto.v1.PeerGrpc;
import org.walferry.proto.v1.StepDownPreview;
import org.walferry.proto.v1.SteppedDown;

/** What any member may ask of this node, whatever its role. */
final class PeerService extends PeerGrpc.PeerImplBase {
    private final NodeProcess process;
    private final Home home;
    private final Roles roles;
    private final LeaseDriver lease;

    PeerService(NodeProcess process, Home home, Roles roles, LeaseDriver lease) {
        this.lease = lease;
        this.process = process;
        this.home = home;
        this.roles = roles;
    }

    @Override
    public void describe(Introduction introduction, StreamObserver<Description> out) {
        Calls.answer(out, () -> {
            Roster theirs = RoleMessages.roster(introduction.getRosterJson());
            Member caller = identify(MemberServer.caller(), theirs);
            roles.report(RoleMessages.called(caller, theirs, introduction));
            Description.Builder description = Description.newBuilder();
            if (!roles.roster().lists(caller.certificate())) {
                Refusals.log(caller.name(), "it was removed, and is told only that");
                return description.setRosterJson(Json.write(roles.roster())).build();
            }
            // After the report, which has stopped our acknowledgements if the caller is promoting.
            process.hosted()
                    .orElseThrow(Wire.Busy::new)
                    .agent()
                    .offer(caller, introduction.getPromoting())
                    .ifPresent(position -> description
                            .setTimeline(position.timeline())
                            .setEndLsn(position.end().value()));
            MemberState state = roles.state();
            Optional<PgServer> server = home.server();
            return RoleMessages.describe(state, description)
                    .setReadOnly((!state.isPrimary() || state.isDownOnPurpose())
                            && server.isPresent()
                            && server.get().hasStandbySignal()
                            && !server.get().isWritable())
                    .setPostgresRunning(server.filter(PgServer::isRunning).isPresent())
                    .setPostgresPort(server.flatMap(PgServer::postmaster)
                            .map(Postmaster::port)
                            .orElse(0))
                    .setTail(home.settings().tail().name().toLowerCase(Locale.ROOT))
                    .setRequiredCopies(home.settings().requiredCopies())
                    .setClockMillis(process.clock().now().toEpochMilli())
                    .build();
        });
    }

    @Override
    public void confer(LeaseMessage note, StreamObserver<LeaseMessage> out) {
        Calls.answer(out, () -> RoleMessages.message(lease.answer(MemberServer.caller(), RoleMessages.note(note))));
    }

    @Override
    public void fetch(FetchRequest request, StreamObserver<Packet> out) {
        Download.start(
                out,
                sink -> process.hosted()
                        .orElseThrow(Wire.Busy::new)
                        .agent()
                        .serve(WalName.parse(request.getName()), request.getAllowPartial(), sink));
    }

    @Override
    public void takeBackup(Done request, StreamObserver<BackupOutcome> out) {
        Calls.answer(out, () -> primary().takeBackup());
    }

    @Override
    public void stepDown(Done request, StreamObserver<SteppedDown> out) {
        Calls.answer(
                out,
                () -> SteppedDown.newBuilder()
                        .setEndLsn(
                                primary().stepDown(MemberServer.caller().name()).value())
                        .build());
    }

    @Override
    public void previewStepDown(Done request, StreamObserver<StepDownPreview> out) {
        Calls.answer(out, () -> {
            primary();
            ShutdownOutlook outlook = ShutdownOutlook.of(home);
            StepDownPreview.Builder preview = StepDownPreview.newBuilder().addAllWarnings(outlook.warnings());
            outlook.chain().ifPresent(command -> preview.setChainedArchiveCommand(command.text()));
            return preview.build();
        });
    }

    /** One that was invited while this node was away goes by the name in the list that it shows. */
    private Member identify(Member caller, Roster theirs) {
        Roster ours = roles.roster();
        String certificate = caller.certificate();
        if (ours.lists(certificate) || ours.removedWith(certificate).isPresent()) {
            return caller;
        }
        return theirs.log().admitted().stream()
                .map(MemberChanges.Admission::member)
                .filter(member -> member.certificate().equals(certificate)
                        && theirs.clusterId().equals(ours.clusterId()))
                .findFirst()
                .orElseThrow(() -> new Failure("refused a call: it is not from a member", "invite it on the primary"));
    }

    private PrimaryAgent primary() throws InterruptedException {
        return process.agent(PrimaryAgent.class)
                .orElseThrow(() -> new Failure(roles.self() + " is not the primary", "see `walferry status`"));
    }
}
