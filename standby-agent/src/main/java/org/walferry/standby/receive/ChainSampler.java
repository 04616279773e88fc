package org.walferry.standby.receive;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.NoSuchFileException;
import java.util.Optional;
import java.util.stream.Stream;
import org.slf4j.LoggerFactory;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.TailFile;
import org.walferry.core.compression.DamagedFileException;
import org.walferry.core.compression.Digest;
import org.walferry.core.link.Wire;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.proto.v1.ChainSample;
import org.walferry.recovery.replay.Received;

/** Gives the digests of the chain's end, by which a primary tells whether this WAL is its own. */
final class ChainSampler {
    /** One would not do: a segment without a commit has no timestamp, and two histories can write it alike. */
    private static final int SEGMENTS = 8;

    private ChainSampler() {}

    static ChainSample sample(Archive archive, Received received) throws IOException {
        SegmentSize size = archive.facts().segmentSize();
        long from = Math.max(received.first(), size.numberBefore(received.end()) - SEGMENTS + 1);
        ChainSample.Builder sample = ChainSample.newBuilder();
        try (Stream<Segment> held = Stream.concat(archive.segmentsFrom(from), TailFile.segmentsIn(archive).stream())) {
            for (Segment segment : held.filter(it -> received.history().includes(it, size))
                    .distinct()
                    .toList()) {
                digestOf(archive, segment)
                        .filter(digest -> digest.size() > 0)
                        .ifPresent(digest -> sample.putDigests(
                                size.numberOf(segment), Wire.packet(digest).getDigest()));
            }
        }
        return sample.build();
    }

    private static Optional<Digest> digestOf(Archive archive, Segment segment) throws IOException {
        try {
            if (archive.has(segment)) {
                return Optional.of(archive.digest(segment));
            }
            TailFile tail = new TailFile(archive, segment);
            int length = tail.inspect().length();
            try (InputStream content = tail.open(length)) {
                return Optional.of(Digest.of(content, length));
            }
        } catch (NoSuchFileException | DamagedFileException e) {
            LoggerFactory.getLogger(ChainSampler.class).debug("{} is left out of the sample", segment, e);
            return Optional.empty();
        }
    }
}
