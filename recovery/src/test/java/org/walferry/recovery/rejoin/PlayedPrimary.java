package org.walferry.recovery.rejoin;

import static org.walferry.core.wal.WalBuilder.SIZE;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.walferry.core.link.RemoteSegment;
import org.walferry.core.wal.WalBuilder;
import org.walferry.core.wal.WalComparison;
import org.walferry.core.wal.WalName.Segment;

/** Answers for a primary that has written this WAL, and pruned it below {@code keptFrom}. */
record PlayedPrimary(WalBuilder wal, long keptFrom) implements ContentCheck.PrimaryWal {
    @Override
    public Optional<RemoteSegment> compare(Segment segment, List<InputStream> ours) throws IOException {
        long number = SIZE.numberOf(segment);
        if (number < keptFrom) {
            return Optional.empty();
        }
        int length = (int) Math.max(0, Math.min(SIZE.bytes(), wal.end().minus(SIZE.startOf(number))));
        ByteBuffer theirs = length == 0 ? ByteBuffer.allocate(0) : ByteBuffer.wrap(wal.segment(number), 0, length);
        List<Integer> same = new ArrayList<>();
        for (InputStream copy : ours) {
            same.add(new WalComparison(copy).firstDifference(0, theirs).orElse(length));
        }
        return Optional.of(new RemoteSegment(length, same));
    }
}
