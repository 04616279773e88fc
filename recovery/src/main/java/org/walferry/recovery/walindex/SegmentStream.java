package org.walferry.recovery.walindex;

import java.io.IOException;
import java.io.InputStream;
import java.util.Optional;
import java.util.function.Function;
import org.walferry.core.archive.Archive;
import org.walferry.core.wal.WalName.Segment;

/** Stored segments as one stream. Each is opened only when the reader gets to it. */
final class SegmentStream extends InputStream {
    private final Archive archive;
    private final Function<Segment, Optional<Segment>> successor;
    private Segment segment;
    private InputStream content;

    SegmentStream(Archive archive, Segment first, Function<Segment, Optional<Segment>> successor) throws IOException {
        this.archive = archive;
        this.successor = successor;
        segment = first;
        content = archive.read(first);
    }

    /** The segment being read, which an exception is about. */
    Segment segment() {
        return segment;
    }

    @Override
    public int read() throws IOException {
        byte[] one = new byte[1];
        return read(one, 0, 1) < 0 ? -1 : Byte.toUnsignedInt(one[0]);
    }

    @Override
    public int read(byte[] into, int offset, int length) throws IOException {
        int count = content.read(into, offset, length);
        while (count < 0 && openNext()) {
            count = content.read(into, offset, length);
        }
        return count;
    }

    @Override
    public void close() throws IOException {
        content.close();
    }

    private boolean openNext() throws IOException {
        Optional<Segment> next = successor.apply(segment);
        if (next.isPresent()) {
            content.close();
            content = InputStream.nullInputStream();
            segment = next.get();
            content = archive.read(segment);
        }
        return next.isPresent();
    }
}
