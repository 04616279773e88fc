package org.walferry.cluster.lease;

import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What a primary must remember of the slates that it has published. A slate is settled once it is in etcd, or on the disk
 * of every rival.
 *
 * @param rivals the candidates of the last settled slate and of all since: whoever could take over
 * @param counted the standbys that are in the quorum of each of those; null if none has a quorum
 */
public record Tenure(
        Slate slate, List<MemberId> rivals, @Nullable List<MemberId> counted) {
    public static Tenure settled(Slate slate) {
        return new Tenure(slate, List.of(), null).allowingFor(slate);
    }

    /** To be stored before that slate is published. */
    public Tenure allowingFor(Slate next) {
        Quorum quorum = next.quorum();
        return new Tenure(
                slate,
                Stream.concat(rivals.stream(), next.candidates().stream())
                        .distinct()
                        .toList(),
                quorum == null
                        ? counted
                        : counted == null
                                ? quorum.standbys()
                                : counted.stream()
                                        .filter(quorum.standbys()::contains)
                                        .toList());
    }

    public boolean allowsFor(Slate next) {
        return slate.term().isSameAs(next.term()) && allowingFor(next).equals(this);
    }

    public Tenure publishing(Slate next) {
        return new Tenure(next, rivals, counted).allowingFor(next);
    }
}
