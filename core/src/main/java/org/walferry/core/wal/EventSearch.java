package org.walferry.core.wal;

import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.walferry.core.wal.WalEvent.Commit;

/** Picks one event out of those that a scan reports. */
public final class EventSearch<T extends WalEvent> implements Consumer<WalEvent> {
    private final Class<T> kind;
    private final Predicate<? super T> wanted;
    private final boolean keepsLast;
    private @Nullable T found;

    private EventSearch(Class<T> kind, Predicate<? super T> wanted, boolean keepsLast) {
        this.kind = kind;
        this.wanted = wanted;
        this.keepsLast = keepsLast;
    }

    public static EventSearch<WalEvent> first(Predicate<WalEvent> wanted) {
        return new EventSearch<>(WalEvent.class, wanted, false);
    }

    public static EventSearch<Commit> lastCommit(Predicate<Commit> wanted) {
        return new EventSearch<>(Commit.class, wanted, true);
    }

    @Override
    public void accept(WalEvent event) {
        if ((keepsLast || found == null) && kind.isInstance(event) && wanted.test(kind.cast(event))) {
            found = kind.cast(event);
        }
    }

    public Optional<T> found() {
        return Optional.ofNullable(found);
    }
}
