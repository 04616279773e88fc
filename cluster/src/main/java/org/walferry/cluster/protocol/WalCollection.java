package org.walferry.cluster.protocol;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.protocol.PromotionProgress.Blocked;
import org.walferry.cluster.protocol.PromotionProgress.Fetching;
import org.walferry.cluster.protocol.PromotionProgress.Round;
import org.walferry.core.members.Member;

/**
 * Which WAL a smart promotion fetches, and what blocks it: WAL that an answering member has, and WAL that a standby has
 * said it has, since that may have been acknowledged. What a silent member merely may have never blocks it.
 */
final class WalCollection {
    private static final long RETRY_MILLIS = 500;

    private WalCollection() {}

    /** True once there is nothing more to wait for. */
    static boolean isComplete(Draft next, Decision decision, Round round, ReceivedWal wal) {
        Fetching fetching = next.promotion.fetching();
        if (fetching.running()) {
            return false;
        }
        List<Map.Entry<String, WalPosition>> gains = gains(next, round, wal);
        for (Map.Entry<String, WalPosition> gain : gains) {
            String name = gain.getKey();
            if (round.answers().containsKey(name) && !fetching.tried().contains(name)) {
                next.promotion = next.promotion.with(new Fetching(
                        true,
                        fetching.claims(),
                        Maps.with(fetching.tried(), name),
                        fetching.diverged(),
                        fetching.blocked()));
                next.emit(new Effect.FetchWal(
                        decision.stamp(), next.roster.member(name).orElseThrow(), gain.getValue()));
                return false;
            }
        }
        Blocked before = fetching.blocked();
        long since = before != null && before.ownEnd().equals(wal.end()) ? before.since() : next.now.millis();
        next.promotion = next.promotion.with(fetching.blockedBy(
                gains.isEmpty()
                        ? null
                        : new Blocked(gains.get(0).getKey(), gains.get(0).getValue(), wal.end(), since)));
        boolean lacking = !gains.isEmpty() || wal.owed().isAfter(wal.end());
        if (lacking) {
            askAgainIfDue(next, decision, round);
        }
        return !lacking;
    }

    static void askAgainIfDue(Draft next, Decision decision, Round round) {
        if (next.now.millis() >= round.endedAt() + RETRY_MILLIS) {
            Canvassing.ask(next, decision);
        }
    }

    static void asked(Draft next, Map<String, Answer> answers) {
        Fetching fetching = next.promotion.fetching();
        Map<String, WalPosition> claims = fetching.claims();
        for (Map.Entry<String, Answer> answer : answers.entrySet()) {
            WalPosition position = answer.getValue().position();
            claims = position == null || answer.getValue().isPrimary()
                    ? Maps.without(claims, answer.getKey())
                    : Maps.with(claims, answer.getKey(), position);
        }
        next.promotion = next.promotion.with(
                new Fetching(fetching.running(), claims, Set.of(), fetching.diverged(), fetching.blocked()));
    }

    static void fetchEnded(Draft next, Event.FetchEnded ended) {
        Fetching was = next.promotion.fetching();
        Set<String> diverged = ended.diverged() ? Maps.with(was.diverged(), ended.member()) : was.diverged();
        next.promotion = next.promotion.with(new Fetching(false, was.claims(), was.tried(), diverged, was.blocked()));
    }

    /** What the report must state. With no WAL of its own to compare, all that a member has is beyond it. */
    static List<Shortfall> shortfalls(Draft next, Round round, @Nullable ReceivedWal wal) {
        List<Shortfall> found = new ArrayList<>();
        for (Member member : next.roster.others(next.name)) {
            String name = member.name();
            WalPosition position = positionOf(next, round, name);
            if (next.promotion.fetching().diverged().contains(name)) {
                found.add(new Shortfall(name, Shortfall.Kind.DIVERGED, position));
            } else if (position != null
                    && (wal == null || wal.gainFrom(position).isPresent())) {
                found.add(new Shortfall(name, Shortfall.Kind.AHEAD, position));
            } else if (position != null && wal != null && wal.leavesBehind(position)) {
                found.add(new Shortfall(name, Shortfall.Kind.DIVERGED, position));
            } else if (!round.answers().containsKey(name)) {
                boolean primary = name.equals(next.roster.primary());
                found.add(new Shortfall(
                        name, primary ? Shortfall.Kind.SILENT_PRIMARY : Shortfall.Kind.SILENT_STANDBY, null));
            } else if (position == null) {
                found.add(new Shortfall(name, Shortfall.Kind.NOT_OFFERED, null));
            }
        }
        return List.copyOf(found);
    }

    static List<Shortfall> notAwaited(Draft next) {
        return next.roster.others(next.name).stream()
                .map(member -> new Shortfall(member.name(), Shortfall.Kind.NOT_AWAITED, null))
                .toList();
    }

    /** By member, furthest first. */
    private static List<Map.Entry<String, WalPosition>> gains(Draft next, Round round, ReceivedWal wal) {
        return next.roster.others(next.name).stream()
                .map(Member::name)
                .filter(name -> !next.promotion.fetching().diverged().contains(name))
                .flatMap(name -> Optional.ofNullable(positionOf(next, round, name))
                        .flatMap(wal::gainFrom)
                        .map(gain -> Map.entry(name, gain))
                        .stream())
                .sorted(Map.Entry.<String, WalPosition>comparingByValue().reversed())
                .toList();
    }

    private static @Nullable WalPosition positionOf(Draft next, Round round, String member) {
        Answer answer = round.answers().get(member);
        return answer != null
                ? answer.position()
                : next.promotion.fetching().claims().get(member);
    }
}
