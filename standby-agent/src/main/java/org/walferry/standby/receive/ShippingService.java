package org.walferry.standby.receive;

import io.grpc.stub.StreamObserver;
import java.io.IOException;
import java.util.Optional;
import java.util.concurrent.Semaphore;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.contact.PrimaryContact;
import org.walferry.cluster.protocol.AckFence;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.store.RoleMessages;
import org.walferry.core.Failure;
import org.walferry.core.link.Calls;
import org.walferry.core.link.MemberServer;
import org.walferry.core.link.Wire;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalName.History;
import org.walferry.proto.v1.BackupStep;
import org.walferry.proto.v1.Done;
import org.walferry.proto.v1.Heartbeat;
import org.walferry.proto.v1.Packet;
import org.walferry.proto.v1.Position;
import org.walferry.proto.v1.ShippingGrpc;
import org.walferry.proto.v1.StandbyReport;
import org.walferry.proto.v1.TailPiece;
import org.walferry.recovery.replay.Received;

/** The standby's end of the link from the primary. */
public final class ShippingService extends ShippingGrpc.ShippingImplBase {
    /** The rest of the standby agent, as the link sees it. */
    public interface Standby {
        /** Called on each heartbeat, once the primary's timeline is known. */
        void startChainIfDue(TimelineHistory history, long openSegment) throws IOException;

        StandbyReport report() throws IOException;
    }

    private final Node node;
    private final ReceivedChain chain;
    private final PrimaryContact contact;
    private final BackupIntake backups;
    private final Standby standby;

    /** One is in use; the others are for connections that have died unnoticed. */
    private final Semaphore tailDecoders = new Semaphore(6);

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
            takeUp(beat);
            StandbyReport report = standby.report();
            admit.run();
            return report;
        });
    }

    private synchronized void takeUp(Heartbeat beat) throws IOException {
        int timeline = node.membership().roster().timeline();
        if (!beat.getHistoryFile().isEmpty()) {
            TimelineHistory.parse(timeline, beat.getHistoryFile().toStringUtf8());
            node.archive().store(new History(timeline), beat.getHistoryFile().toByteArray());
        }
        Optional<TimelineHistory> followed = chain.received().map(Received::history);
        TimelineHistory history = followed.isPresent() && followed.get().timeline() == timeline
                ? followed.get()
                : node.archive().history(timeline);
        if (followed.isPresent() && followed.get().timeline() < timeline) {
            chain.follow(history);
        }
        standby.startChainIfDue(history, beat.getOpenSegment());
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
