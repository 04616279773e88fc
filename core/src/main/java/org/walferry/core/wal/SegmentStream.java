package org.walferry.core.wal;

import java.io.IOException;
import java.io.InputStream;
import java.util.Optional;

/** Consecutive segments as one stream, which ends at the first hole. Each is opened only when the reader gets to it. */
public final class SegmentStream extends InputStream {
    /** The segments of one history, by number. */
    public interface Source {
        /** Empty if there is none. */
        Optional<InputStream> open(long number) throws IOException;
    }

    private final Source source;
    private InputStream content = InputStream.nullInputStream();
    private long next;
    private boolean ended;

    public SegmentStream(long first, Source source) {
        this.source = source;
        next = first;
    }

    /** The segment that was last opened or tried, which an exception is about. */
    public long number() {
        return next - 1;
    }

    @Override
    public int read() throws IOException {
        byte[] one = new byte[1];
        return read(one, 0, 1) < 0 ? -1 : Byte.toUnsignedInt(one[0]);
    }

    @Override
    public int read(byte[] into, int offset, int length) throws IOException {
        int count = content.read(into, offset, length);
        while (count < 0 && !ended) {
            openNext();
            count = content.read(into, offset, length);
        }
        return count;
    }

    @Override
    public void close() throws IOException {
        content.close();
    }

    private void openNext() throws IOException {
        content.close();
        content = InputStream.nullInputStream();
        // Set first, so that a segment that fails to open is never passed over.
        ended = true;
        Optional<InputStream> opened = source.open(next++);
        if (opened.isPresent()) {
            content = opened.get();
            ended = false;
        }
    }
}
