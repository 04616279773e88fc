package org.walferry.standby;

import java.util.List;
import java.util.Optional;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.contact.PrimaryContact;
import org.walferry.cluster.protocol.Answer;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.protocol.WalPosition;
import org.walferry.core.status.Status;

/** The other members, as a standby's status shows them. */
record PeerWatch(Node node) {
    /** Whether it answered the last call from here, which says nothing of calls the other way. */
    boolean answers(String name) {
        return node.roles().state().contacts().answers().containsKey(name);
    }

    List<Status.MemberStatus> members(PrimaryContact contact) {
        MemberState state = node.roles().state();
        return state.roster().others(state.name()).stream()
                .map(member -> {
                    Optional<Answer> answer =
                            Optional.ofNullable(state.contacts().answers().get(member.name()));
                    boolean isPrimary = member.name().equals(state.roster().primary());
                    boolean connected = isPrimary ? contact.isFresh() : answer.isPresent();
                    return new Status.MemberStatus(
                            member.name(),
                            member.address().toString(),
                            isPrimary ? "primary" : "standby",
                            connected ? "connected" : "unreachable",
                            connected,
                            (isPrimary
                                            ? contact.written()
                                            : answer.map(Answer::position).map(WalPosition::end))
                                    .orElse(null),
                            null,
                            null,
                            null,
                            (isPrimary ? contact.lastBeat() : node.peers().lastAnswerOf(member)).orElse(null),
                            null);
                })
                .toList();
    }
}
