package org.walferry.cluster.simulation;

import java.util.ArrayList;
import java.util.List;
import java.util.TreeMap;
import java.util.stream.Collectors;
import org.walferry.cluster.protocol.Decision;
import org.walferry.cluster.protocol.Effect;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.protocol.RoleState;
import org.walferry.cluster.protocol.Step;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;

/** Short words for the protocol's values. Nothing here may depend on the order of a hash table. */
final class Trace {
    private Trace() {}

    /** Steps that change nothing and lead to nothing are left out. */
    static void step(Host host, MemberState before, Event event, Step step) {
        MemberState after = step.state();
        List<String> outcome = new ArrayList<>();
        if (!of(after.roster()).equals(of(before.roster()))) {
            outcome.add(of(after.roster()));
        }
        if (!after.role().equals(before.role())) {
            outcome.add(of(after.role()));
        }
        if (!after.stored().fence().promoting().equals(before.stored().fence().promoting())) {
            outcome.add("fence " + shorten(new TreeMap<>(after.stored().fence().promoting())));
        }
        step.effects().forEach(effect -> outcome.add(effect instanceof Effect.Finalize ? "Finalize" : shorten(effect)));
        if (!outcome.isEmpty() || event instanceof Event.MembersAsked || event instanceof Event.FetchEnded) {
            host.note(of(event) + " =>", String.join(", ", outcome));
        }
    }

    static String of(Host host) {
        Disk disk = host.disk;
        return "\n  " + host + ": " + of(host.daemon.state.role()) + ", " + of(host.roster()) + ", data " + disk.data
                + ", received " + disk.received + (disk.standbySignal ? ", standby.signal" : "")
                + (host.server.isRunning() ? ", running" : "");
    }

    static String of(Roster roster) {
        return "list"
                + roster.members().stream().map(Member::certificate).sorted().toList() + " " + shorten(roster.term());
    }

    private static String of(RoleState role) {
        if (role instanceof RoleState.Promoting promoting) {
            Decision decision = promoting.decision();
            return "Promoting[" + decision.mode() + " against " + shorten(decision.against()) + " at "
                    + shorten(decision.stamp())
                    + (decision.fenced() ? " fenced" : "") + (promoting.yielded() ? " yielded" : "")
                    + decision.shortfalls().stream()
                            .map(it -> " " + it.member() + ":" + it.kind())
                            .collect(Collectors.joining())
                    + "]";
        }
        return role instanceof RoleState.Finalizing finalizing
                ? "Finalizing[" + shorten(finalizing.term()) + "]"
                : shorten(role);
    }

    private static String of(Event event) {
        if (event instanceof Event.Called call) {
            return "Called by " + call.from().certificate();
        } else if (event instanceof Event.Answered answer) {
            return "Answered by " + answer.from().certificate();
        } else if (event instanceof Event.HeartbeatCame beat) {
            return "Heartbeat from " + beat.from().certificate();
        } else if (event instanceof Event.ReplicaObserved seen) {
            return "Replica[" + seen.trigger() + " " + seen.recovery() + "]";
        } else if (event instanceof Event.MembersAsked asked) {
            return "MembersAsked"
                    + asked.answers().entrySet().stream()
                            .map(it -> it.getKey() + ": " + it.getValue().position())
                            .toList();
        }
        return shorten(event);
    }

    private static String shorten(Object value) {
        return value.toString()
                .replaceAll("Term\\[timeline=(\\d+), primary=(\\w+), decidedAt=(\\d+)]", "$1$2@$3")
                .replaceAll("Member\\[[^\\]]*certificate=(\\w+)]", "$1")
                .replaceAll("\\b180{5,11}", "");
    }
}
