package org.walferry.cluster.protocol;

import java.util.Collections;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Changed copies. They are sorted, so that the same events always give the same effects. */
final class Maps {
    private Maps() {}

    static <K extends Comparable<K>, V> Map<K, V> with(Map<K, V> map, K key, V value) {
        Map<K, V> copy = new TreeMap<>(map);
        copy.put(key, value);
        return Collections.unmodifiableMap(copy);
    }

    static <V> Map<String, V> without(Map<String, V> map, String key) {
        Map<String, V> copy = new TreeMap<>(map);
        copy.remove(key);
        return Collections.unmodifiableMap(copy);
    }

    static Set<String> with(Set<String> set, String name) {
        Set<String> copy = new TreeSet<>(set);
        copy.add(name);
        return Collections.unmodifiableSet(copy);
    }

    /** For sets whose order nothing depends on. */
    static <T> Set<T> plus(Set<T> set, Set<T> more) {
        return Stream.concat(set.stream(), more.stream()).collect(Collectors.toUnmodifiableSet());
    }
}
