package org.walferry.core.link;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.slf4j.LoggerFactory;
import org.walferry.core.Failure;
import org.walferry.core.compression.Digest;
import org.walferry.core.compression.FrameSink;
import org.walferry.core.compression.VerifyingSink;
import org.walferry.core.members.Member;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.WalComparison;
import org.walferry.core.wal.WalName.Segment;

/**
 * What another member has of a segment, compared with copies that are here.
 *
 * @param length how much of it the member has
 * @param sameBytes for each of our copies, how many bytes at its start are the member's too
 */
public record RemoteSegment(int length, List<Integer> sameBytes) {
    /** Needs no room on disk, and closes none of ours. Empty if the member has no sound copy to give. */
    public static Optional<RemoteSegment> compare(
            Peers peers, Member member, Segment segment, SegmentSize size, List<InputStream> ours)
            throws IOException, InterruptedException {
        Comparing comparing = new Comparing(ours);
        try {
            peers.fetch(member, segment, true, new VerifyingSink(comparing, segment.text(), size.bytes(), comparing));
            return Optional.of(new RemoteSegment(comparing.length, List.copyOf(comparing.sameBytes)));
        } catch (UncheckedIOException e) {
            throw e.getCause();
        } catch (Wire.Unreachable e) {
            throw e;
        } catch (Failure refusal) {
            LoggerFactory.getLogger(RemoteSegment.class).debug("{} did not give {}", member.name(), segment, refusal);
            return Optional.empty();
        }
    }

    /** Looks at the content as it passes, and keeps none of it. */
    private static final class Comparing implements VerifyingSink.Inspector, FrameSink {
        private final List<WalComparison> copies;
        private final List<Integer> sameBytes = new ArrayList<>();
        private int length;

        Comparing(List<InputStream> ours) {
            copies = ours.stream().map(WalComparison::new).toList();
            ours.forEach(copy -> sameBytes.add(0));
        }

        @Override
        public void inspect(long offset, ByteBuffer content) {
            int end = length + content.remaining();
            try {
                for (int i = 0; i < copies.size(); i++) {
                    if (sameBytes.get(i) == length) {
                        sameBytes.set(
                                i,
                                copies.get(i).firstDifference(length, content).orElse(end));
                    }
                }
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
            length = end;
        }

        @Override
        public void write(ByteBuffer frame) {}

        @Override
        public void finish(Digest digest) {}

        @Override
        public void close() {}
    }
}
