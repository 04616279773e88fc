package org.walferry.node.daemon;

import io.grpc.stub.StreamObserver;
import java.time.Instant;
import java.util.Locale;
import java.util.Optional;
import org.walferry.core.Failure;
import org.walferry.core.home.Home;
import org.walferry.core.json.Json;
import org.walferry.core.link.Calls;
import org.walferry.core.link.MemberServer;
import org.walferry.core.link.Membership;
import org.walferry.core.link.Wire;
import org.walferry.core.members.Member;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.wal.WalName;
import org.walferry.primary.PrimaryAgent;
import org.walferry.primary.stepdown.Handover;
import org.walferry.primary.stepdown.ShutdownOutlook;
import org.walferry.proto.v1.BackupOutcome;
import org.walferry.proto.v1.Description;
import org.walferry.proto.v1.Done;
import org.walferry.proto.v1.FetchRequest;
import org.walferry.proto.v1.Introduction;
import org.walferry.proto.v1.Packet;
import org.walferry.proto.v1.PeerGrpc;
import org.walferry.proto.v1.StepDownPreview;
import org.walferry.proto.v1.SteppedDown;

/** What any member may ask of this node, whatever its role. */
final class PeerService extends PeerGrpc.PeerImplBase {
    private final NodeProcess process;
    private final Home home;
    private final Membership membership;

    PeerService(NodeProcess process, Home home, Membership membership) {
        this.process = process;
        this.home = home;
        this.membership = membership;
    }

    @Override
    public void describe(Introduction introduction, StreamObserver<Description> out) {
        Calls.answer(out, () -> {
            Member caller = MemberServer.caller();
            membership.hear(introduction.getRosterJson(), caller.name());
            Description.Builder description = Description.newBuilder();
            Optional<NodeProcess.Hosted> hosted = process.hosted();
            if (hosted.isEmpty()) {
                throw new Wire.Busy();
            }
            hosted.get().agent().describe(caller, introduction, description);
            // The roster last: a promotion changes it before the agent stops saying "promoting".
            return description
                    .setRosterJson(Json.write(membership.roster()))
                    .setHandingOver(Handover.isRecordedIn(home.dir()))
                    .setPostgresRunning(
                            home.server().filter(PgServer::isRunning).isPresent())
                    .setTail(home.settings().tail().name().toLowerCase(Locale.ROOT))
                    .setRequiredCopies(home.settings().requiredCopies())
                    .setClockMillis(Instant.now().toEpochMilli())
                    .build();
        });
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

    private PrimaryAgent primary() throws InterruptedException {
        return process.agent(PrimaryAgent.class)
                .orElseThrow(() -> new Failure(membership.self() + " is not the primary", "see `walferry status`"));
    }
}
