package org.walferry.recovery.replay;

import java.io.IOException;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import org.walferry.core.wal.RecordHopper;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.SegmentStream;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.recovery.layout.TablespaceGuard;

/** Looks for tablespace records in each segment as it is spooled, so that the server does not wait for that. */
final class LookAhead {
    /** More than the spool holds. */
    private static final int REMEMBERED = 16;

    private final TablespaceGuard guard;
    private final SegmentSize size;
    private final Map<Segment, RecordHopper> found = new LinkedHashMap<>();

    LookAhead(TablespaceGuard guard, SegmentSize size) {
        this.guard = guard;
        this.size = size;
    }

    /** Only a segment that follows one which was looked at: it may begin with the rest of a record. */
    void note(Segment segment, Path file) throws IOException {
        long number = size.numberOf(segment);
        RecordHopper before = of(size.segment(segment.timeline(), number - 1)).orElse(null);
        if (before != null) {
            remember(segment, guard.find(file, number, before::cut));
        }
    }

    /** Makes a whole segment safe to deliver. */
    void prepare(Segment segment, Path file, SegmentStream.Source stored) throws IOException {
        long number = size.numberOf(segment);
        RecordHopper records = of(segment).orElse(null);
        if (records == null) {
            records = guard.find(file, number, () -> guard.cutAtEndOf(number - 1, stored));
            remember(segment, records);
        }
        guard.prepare(file, number, records);
    }

    private synchronized Optional<RecordHopper> of(Segment segment) {
        return Optional.ofNullable(found.get(segment));
    }

    private synchronized void remember(Segment segment, RecordHopper records) {
        found.put(segment, records);
        if (found.size() > REMEMBERED) {
            found.remove(found.keySet().iterator().next());
        }
    }
}
