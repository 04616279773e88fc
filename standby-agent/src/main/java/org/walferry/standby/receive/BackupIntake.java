package org.walferry.standby.receive;

import io.grpc.stub.StreamObserver;
import java.io.IOException;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.Node;
import org.walferry.core.Signal;
import org.walferry.core.backup.ArrivingBackup;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.backup.BackupStore;
import org.walferry.core.compression.FrameSink;
import org.walferry.core.json.Json;
import org.walferry.core.link.Calls;
import org.walferry.core.link.Wire;
import org.walferry.core.settings.Sizes;
import org.walferry.core.status.Status;
import org.walferry.proto.v1.BackupStep;
import org.walferry.proto.v1.Done;
import org.walferry.proto.v1.Packet;

/** Base backups coming in: one call that spans each backup, and one for each of its parts. */
public final class BackupIntake {
    private static final Logger LOG = LoggerFactory.getLogger(BackupIntake.class);

    private final Node node;
    private final BackupStore store;
    private final Signal changes;
    private final Map<String, IncomingBackup> open = new ConcurrentHashMap<>();
    private volatile List<BackupInfo> stored;
    private volatile Status.@Nullable Transfer progress;

    public BackupIntake(Node node, Signal changes) throws IOException {
        this.node = node;
        this.changes = changes;
        store = new BackupStore(node.archive());
        stored = store.all();
    }

    /** Oldest first, as of the last arrival or {@link #refresh}. */
    public List<BackupInfo> stored() {
        return stored;
    }

    public synchronized void refresh() throws IOException {
        stored = store.all();
    }

    public Optional<ArrivingBackup> arriving() {
        return open.values().stream().map(IncomingBackup::arriving).max(Comparator.comparing(ArrivingBackup::id));
    }

    public Optional<Status.Transfer> progress() {
        return Optional.ofNullable(progress);
    }

    Calls.Receiver<BackupStep> backup(Runnable admit, StreamObserver<Done> out) {
        return new Calls.Receiver<>() {
            private String id = "";
            private @Nullable IncomingBackup backup;
            private int tenthsLogged;

            @Override
            public boolean take(BackupStep step) throws IOException {
                admit.run();
                if (backup == null) {
                    node.requireRoom();
                    backup = new IncomingBackup(store, step.getId(), step.getEstimatedBytes());
                    id = step.getId();
                    open.put(id, backup);
                    changes.fire();
                    LOG.info("receiving base backup {}, about {}", id, Sizes.format(step.getEstimatedBytes()));
                    out.onNext(Done.getDefaultInstance());
                }
                if (step.getInfoJson().isEmpty()) {
                    progress = new Status.Transfer(
                            "receiving a base backup", step.getDoneBytes(), step.getEstimatedBytes());
                    int tenths = (int) Math.min(10, 10 * step.getDoneBytes() / Math.max(1, step.getEstimatedBytes()));
                    if (tenths > tenthsLogged) {
                        tenthsLogged = tenths;
                        LOG.info(
                                "base backup {}: {} of {}",
                                id,
                                Sizes.format(step.getDoneBytes()),
                                Sizes.format(step.getEstimatedBytes()));
                    }
                    return false;
                }
                BackupInfo info = Json.read(step.getInfoJson(), BackupInfo.class);
                backup.finish(info);
                // Listed first, or whoever is unpacking it would find it missing.
                refresh();
                backup.arriving().noteWhole(info);
                open.remove(id);
                backup = null;
                LOG.info("stored base backup {}", id);
                changes.fire();
                out.onNext(Done.getDefaultInstance());
                return true;
            }

            @Override
            public void close() {
                progress = null;
                if (backup != null) {
                    open.remove(id, backup);
                    backup.drop();
                    LOG.warn("base backup {} was interrupted, and is dropped", id);
                }
            }
        };
    }

    Calls.Receiver<Packet> part(Runnable admit, StreamObserver<Done> out) {
        return new Calls.Receiver<>() {
            private @Nullable IncomingBackup backup;
            private @Nullable FrameSink sink;
            private int index;

            @Override
            public boolean take(Packet packet) throws IOException {
                admit.run();
                node.requireRoom();
                if (backup == null || sink == null) {
                    backup = open.get(packet.getPart().getBackupId());
                    if (backup == null) {
                        throw Wire.outOfOrder();
                    }
                    index = packet.getPart().getIndex();
                    sink = backup.openPart(index);
                    return false;
                }
                boolean finished = backup.feed(index, sink, packet);
                if (finished) {
                    out.onNext(Done.getDefaultInstance());
                }
                return finished;
            }

            @Override
            public void close() throws IOException {
                if (sink != null) {
                    sink.close();
                }
            }
        };
    }
}
