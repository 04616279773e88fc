package org.walferry.cluster.lease;

import org.jspecify.annotations.Nullable;
import org.walferry.core.members.Term;

/**
 * The content of {@code lease.json}, by which a member tells an etcd that was wiped or restored.
 *
 * @param known the newest slate that it has seen
 * @param serial the highest that it knows etcd to have held
 * @param tenure of its last term as the primary
 */
public record LeaseMemory(
        @Nullable Slate known,
        long serial,
        Pause pause,
        @Nullable Tenure tenure) {
    public static final LeaseMemory NONE = new LeaseMemory(null, 0, Pause.NEVER, null);

    public LeaseMemory learning(@Nullable Slate slate, long theirSerial, Pause theirPause) {
        return new LeaseMemory(
                slate != null && slate.isNewerThan(known) ? slate : known,
                Math.max(serial, theirSerial),
                pause.orLater(theirPause),
                tenure);
    }

    public LeaseMemory with(Tenure next) {
        return new LeaseMemory(known, serial, pause, next).learning(next.slate(), serial, pause);
    }

    public boolean knowsTermAfter(Term term) {
        return known != null && known.term().isAfter(term);
    }
}
