package org.walferry.cluster.simulation;

import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.walferry.cluster.protocol.Advice;
import org.walferry.cluster.protocol.Effect;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.RoleState;
import org.walferry.cluster.protocol.Step;

/** Counts how often a state and an event led to another state or to an effect, and which advice was followed. */
final class Transitions {
    private final List<Class<?>> roles = leaves(RoleState.class);
    private final List<Class<?>> events = leaves(Event.class);
    private final List<Class<?>> outcomes =
            Stream.concat(roles.stream(), leaves(Effect.class).stream()).toList();
    private final IdentityHashMap<Class<?>, Integer> numbers = new IdentityHashMap<>();
    private final long[] counts = new long[roles.size() * events.size() * outcomes.size()];
    private final Map<String, Long> advice = new HashMap<>();

    Transitions() {
        for (List<Class<?>> kinds : List.of(events, outcomes)) {
            kinds.forEach(kind -> numbers.put(kind, kinds.indexOf(kind)));
        }
    }

    void count(RoleState before, Event event, Step step) {
        int row = (numbers.get(before.getClass()) * events.size() + numbers.get(event.getClass())) * outcomes.size();
        counts[row + numbers.get(step.state().role().getClass())]++;
        for (Effect effect : step.effects()) {
            counts[row + numbers.get(effect.getClass())]++;
        }
    }

    void followed(String code, Advice.Command command) {
        advice.merge("status " + code + " -> " + command, 1L, Long::sum);
    }

    /** By {@code State Event -> State}, or {@code State Event -> !Effect}. */
    Map<String, Long> reached() {
        Map<String, Long> reached = new TreeMap<>(advice);
        for (int i = 0; i < counts.length; i++) {
            int outcome = i % outcomes.size();
            int row = i / outcomes.size();
            if (counts[i] > 0) {
                reached.put(
                        roles.get(row / events.size()).getSimpleName() + " "
                                + events.get(row % events.size()).getSimpleName()
                                + (outcome < roles.size() ? " -> " : " -> !")
                                + outcomes.get(outcome).getSimpleName(),
                        counts[i]);
            }
        }
        return reached;
    }

    private static List<Class<?>> leaves(Class<?> type) {
        return type.isSealed()
                ? Stream.of(type.getPermittedSubclasses())
                        .flatMap(kind -> leaves(kind).stream())
                        .distinct()
                        .toList()
                : List.of(type);
    }
}
