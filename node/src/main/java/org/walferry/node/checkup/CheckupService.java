package org.walferry.node.checkup;

import io.grpc.stub.StreamObserver;
import java.util.function.Supplier;
import org.walferry.core.Failure;
import org.walferry.core.home.Home;
import org.walferry.core.json.Json;
import org.walferry.core.link.Calls;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.Postmaster;
import org.walferry.core.status.Status;
import org.walferry.proto.v1.CheckupGrpc;
import org.walferry.proto.v1.Examination;
import org.walferry.proto.v1.ExamineRequest;
import org.walferry.proto.v1.Probe;
import org.walferry.proto.v1.ProbeOutcome;
import org.walferry.proto.v1.ServerLocation;

/** Answers another member's {@code walferry check}. */
public final class CheckupService extends CheckupGrpc.CheckupImplBase {
    private final Home home;
    private final Supplier<Status> status;

    public CheckupService(Home home, Supplier<Status> status) {
        this.home = home;
        this.status = status;
    }

    @Override
    public void examine(ExamineRequest request, StreamObserver<Examination> out) {
        Calls.answer(
                out,
                () -> Examination.newBuilder()
                        .setJson(Json.write(new SelfExam(home, status.get()).run()))
                        .build());
    }

    @Override
    public void locate(ExamineRequest request, StreamObserver<ServerLocation> out) {
        Calls.answer(out, () -> {
            Postmaster running = home.server()
                    .flatMap(PgServer::postmaster)
                    .orElseThrow(() -> new Failure(
                            "PostgreSQL is not running on " + status.get().name(), "start it"));
            return ServerLocation.newBuilder()
                    .setPort(running.port())
                    .setSocketDirectory(running.socketDirectory())
                    .build();
        });
    }

    @Override
    public void sendProbe(ExamineRequest request, StreamObserver<Probe> out) {
        Calls.answer(out, () -> new Probes(home).send());
    }

    @Override
    public void awaitProbe(Probe probe, StreamObserver<ProbeOutcome> out) {
        Calls.answer(
                out,
                () -> ProbeOutcome.newBuilder()
                        .setReached(new Probes(home).await(probe))
                        .build());
    }
}
