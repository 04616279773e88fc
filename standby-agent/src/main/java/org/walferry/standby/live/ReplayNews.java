package org.walferry.standby.live;

import io.grpc.stub.ServerCallStreamObserver;
import io.grpc.stub.StreamObserver;
import java.io.Closeable;
import java.util.HashMap;
import java.util.Map;
import org.walferry.core.link.Wire;
import org.walferry.core.wal.Lsn;
import org.walferry.proto.v1.ReplayInterest;
import org.walferry.proto.v1.ReplayProgress;

/** Tells the primary how far live replay has come, and which segment it needs finished. */
public final class ReplayNews implements Closeable {
    private final Map<ServerCallStreamObserver<ReplayProgress>, Watcher> watchers = new HashMap<>();
    private ReplayProgress latest = ReplayProgress.getDefaultInstance();

    private record Watcher(boolean wantsApplied, ReplayProgress told) {}

    public synchronized void watch(ReplayInterest interest, StreamObserver<ReplayProgress> observer) {
        ServerCallStreamObserver<ReplayProgress> call = (ServerCallStreamObserver<ReplayProgress>) observer;
        call.setOnCancelHandler(() -> forget(call));
        call.setOnReadyHandler(this::tell);
        watchers.put(call, new Watcher(interest.getApplied(), ReplayProgress.getDefaultInstance()));
        tell();
    }

    synchronized void noteApplied(int timeline, Lsn applied) {
        if (applied.isAfter(new Lsn(on(timeline).getAppliedLsn()))) {
            latest = on(timeline).setAppliedLsn(applied.value()).build();
            tell();
        }
    }

    synchronized void noteAwaited(int timeline, long segment) {
        latest = on(timeline).setAwaitedSegment(segment).build();
        tell();
    }

    private ReplayProgress.Builder on(int timeline) {
        return timeline == latest.getTimeline()
                ? latest.toBuilder()
                : ReplayProgress.newBuilder().setTimeline(timeline);
    }

    /** A primary that does not read is told only the latest, once it does. */
    private synchronized void tell() {
        watchers.replaceAll((call, watcher) -> {
            boolean isNews = watcher.told.getAwaitedSegment() != latest.getAwaitedSegment()
                    || (watcher.wantsApplied && !watcher.told.equals(latest));
            if (!isNews || !call.isReady()) {
                return watcher;
            }
            call.onNext(latest);
            return new Watcher(watcher.wantsApplied, latest);
        });
    }

    private synchronized void forget(ServerCallStreamObserver<ReplayProgress> call) {
        watchers.remove(call);
    }

    @Override
    public synchronized void close() {
        watchers.keySet().forEach(call -> call.onError(Wire.refusal(new Wire.Busy())));
        watchers.clear();
    }
}
