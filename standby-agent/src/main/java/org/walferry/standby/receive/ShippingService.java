package org.walferry.standby.receive;

import com.google.protobuf.ByteString;
import io.grpc.stub.StreamObserver;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Semaphore;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.contact.PrimaryContact;
import org.walferry.cluster.protocol.AckFence;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.store.RoleMessages;
import org.walferry.core.Failure;
import org.walferry.core.archive.ConflictFailure;
import org.walferry.core.link.Calls;
import org.walferry.core.link.MemberServer;
import org.walferry.core.link.Wire;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalName.History;
import org.walferry.proto.v1.BackupStep;
import org.walferry.proto.v1.ChainSample;
import org.walferry.proto.v1.Done;
import org.walferry.proto.v1.Heartbeat;
import org.walferry.proto.v1.Packet;
import org.walferry.proto.v1.Position;
import org.walferry.proto.v1.ReplayInterest;
import org.walferry.proto.v1.ReplayProgress;
import org.walferry.proto.v1.ShippingGrpc;
import org.walferry.proto.v1.StandbyReport;
import org.walferry.proto.v1.TailPiece;
import org.walferry.recovery.replay.Received;
import org.walferry.recovery.walindex.Lineage;

/** The standby's end of the link from the primary. */
public final class ShippingService extends ShippingGrpc.ShippingImplBase {
    /** The rest of the standby agent, as the link sees it. */
    public interface Standby {
        /** Called on each heartbeat, once the primary's timeline is known. */
        void startChainIfDue(TimelineHistory history, long openSegment) throws IOException;

        StandbyReport report() throws IOException;

        void watchReplay(ReplayInterest interest, StreamObserver<ReplayProgress> out);
    }

    private final Node node;
    private final ReceivedChain chain;
    private final PrimaryContact contact;
    private final BackupIntake backups;
    private final Standby standby;

    /** One is in use; the others are for connections that have died unnoticed. */
    private final Semaphore tailDecoders = new Semaphore(6);
    /** The last history file to come contradicts a stored one. Only some heartbeats carry one. */
    private boolean otherHistory;

    public ShippingService(
            Node node, ReceivedChain chain, PrimaryContact contact, BackupIntake backups, Standby standby) {
        this.node = node;
        this.chain = chain;
        this.contact = contact;
        this.backups = backups;
        this.standby = standby;
    }

    @Override
    public void beat(Heartbeat beat, StreamObserver<StandbyReport> out) {
        Calls.answer(out, () -> {
            Roster roster = beat.getRosterJson().isEmpty() ? null : RoleMessages.roster(beat.getRosterJson());
            node.roles().report(new Event.HeartbeatCame(MemberServer.caller(), roster));
            Runnable admit = admission();
            admit.run();
            contact.note(beat);
            boolean sameHistory = takeUp(beat);
            StandbyReport.Builder report = standby.report().toBuilder();
            Optional<Received> received = chain.received();
            if (!sameHistory && !beat.getWantsSample() && !beat.getRosterJson().isEmpty()) {
                // A primary of an earlier release compares nothing, and must not ship.
                throw new ConflictFailure(new History(node.roles().roster().timeline()));
            } else if (!sameHistory) {
                report.setSample(ChainSample.newBuilder().setOtherHistory(true));
            } else if (beat.getWantsSample() && received.isPresent()) {
                report.setSample(ChainSampler.sample(node.archive(), received.get()));
            }
            admit.run();
            return report.build();
        });
    }

    /** False if this node is on a timeline that the primary's history contradicts. */
    private synchronized boolean takeUp(Heartbeat beat) throws IOException {
        int timeline = node.roles().roster().timeline();
        if (!beat.getHistoryFile().isEmpty()) {
            otherHistory = !storeHistory(timeline, beat.getHistoryFile());
        }
        Optional<TimelineHistory> followed = chain.received().map(Received::history);
        if (otherHistory || followed.filter(own -> own.timeline() > timeline).isPresent()) {
            return false;
        }
        TimelineHistory history = followed.isPresent() && followed.get().timeline() == timeline
                ? followed.get()
                : node.archive().history(timeline);
        if (followed.isPresent() && followed.get().timeline() < timeline) {
            follow(followed.get(), history, beat.getForkWasChosen());
        }
        standby.startChainIfDue(history, beat.getOpenSegment());
        return true;
    }

    /** False if a stored history contradicts it: the files of that timeline would pass for the primary's. */
    private boolean storeHistory(int timeline, ByteString file) throws IOException {
        TimelineHistory primarys = TimelineHistory.parse(timeline, file.toStringUtf8());
        if (Lineage.histories(node.archive(), List.of()).stream()
                .anyMatch(own -> !own.forks().isEmpty() && own.contradicts(primarys))) {
            return false;
        }
        node.archive().store(new History(timeline), file.toByteArray());
        return true;
    }

    /** What the operator gave up on purpose is not reported. That says nothing of an earlier fork. */
    private void follow(TimelineHistory own, TimelineHistory history, boolean forkWasChosen) throws IOException {
        if (forkWasChosen && own.partingFrom(history).equals(history.origin().map(TimelineHistory.Fork::at))) {
            chain.followQuietly(history);
        } else {
            chain.follow(history);
        }
    }

    @Override
    public StreamObserver<Packet> storeWal(StreamObserver<Position> out) {
        return Calls.receive(out, new WalReceiver(node, chain, admission(), out));
    }

    @Override
    public StreamObserver<TailPiece> storeTail(StreamObserver<Position> out) {
        return Calls.receive(out, new TailReceiver(node, chain, admission(), tailDecoders, out));
    }

    @Override
    public StreamObserver<BackupStep> storeBackup(StreamObserver<Done> out) {
        return Calls.receive(out, backups.backup(admission(), out));
    }

    @Override
    public StreamObserver<Packet> storeBackupPart(StreamObserver<Done> out) {
        return Calls.receive(out, backups.part(admission(), out));
    }

    @Override
    public void watchReplay(ReplayInterest interest, StreamObserver<ReplayProgress> out) {
        standby.watchReplay(interest, out);
    }

    /** Run again after each write, so that nothing is acknowledged that a promotion could have overlooked. */
    private Runnable admission() {
        Member caller = MemberServer.caller();
        return () -> {
            Optional<AckFence.Refusal> refusal = AckFence.refusal(node.roles().state(), caller);
            if (refusal.isPresent()) {
                AckFence.Refusal why = refusal.get();
                throw why.expected() ? new Wire.Expected(why.what(), why.fix()) : new Failure(why.what(), why.fix());
            }
            contact.noteMessage();
        };
    }
}
