package org.walferry.cluster.store;

import java.util.OptionalLong;
import org.walferry.cluster.lease.LeaseNote;
import org.walferry.cluster.protocol.Answer;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.protocol.WalPosition;
import org.walferry.core.json.Json;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.wal.Lsn;
import org.walferry.proto.v1.Description;
import org.walferry.proto.v1.Introduction;
import org.walferry.proto.v1.LeaseMessage;

/** Between the protocol's values and the wire's. An earlier release leaves the newer fields at zero. */
public final class RoleMessages {
    private RoleMessages() {}

    public static Roster roster(String json) {
        return Json.read(json, Roster.class);
    }

    static Introduction introduction(MemberState state) {
        return Introduction.newBuilder()
                .setRosterJson(Json.write(state.roster()))
                .setPromoting(state.announcement().isPresent())
                .setPromotionStamp(state.announcement().orElse(0))
                .build();
    }

    public static Event.Called called(Member from, Roster theirs, Introduction introduction) {
        return new Event.Called(from, theirs, stamp(introduction.getPromoting(), introduction.getPromotionStamp()));
    }

    /** Adds all that the protocol knows, from one look at its state. */
    public static Description.Builder describe(MemberState state, Description.Builder description) {
        Answer answer = Answer.of(state, false, null);
        boolean hasPrimaryData = state.hosting() == MemberState.Hosting.PRIMARY_AGENT;
        return description
                .setRosterJson(Json.write(state.roster()))
                .setHasPrimaryData(hasPrimaryData)
                .setReplaced(hasPrimaryData && !answer.isPrimary())
                .setPromoting(answer.promoting().isPresent())
                .setPromotionStamp(answer.promoting().orElse(0))
                .setTakingOver(answer.takingOver())
                .setHandingOver(state.isDownOnPurpose());
    }

    public static Answer answer(Member from, Description description) {
        return new Answer(
                description.getHasPrimaryData()
                        && !description.getReplaced()
                        && roster(description.getRosterJson()).primary().equals(from.name()),
                description.getPostgresRunning() && !(description.getHandingOver() && description.getReadOnly()),
                stamp(description.getPromoting(), description.getPromotionStamp()),
                description.getTakingOver(),
                description.getEndLsn() == 0
                        ? null
                        : new WalPosition(description.getTimeline(), new Lsn(description.getEndLsn())));
    }

    public static LeaseMessage message(LeaseNote note) {
        return LeaseMessage.newBuilder().setJson(Json.writeCompact(note)).build();
    }

    public static LeaseNote note(LeaseMessage message) {
        return Json.read(message.getJson(), LeaseNote.class);
    }

    private static OptionalLong stamp(boolean promoting, long stamp) {
        return promoting ? OptionalLong.of(stamp) : OptionalLong.empty();
    }
}
