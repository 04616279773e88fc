package org.walferry.primary.ship;

import java.io.IOException;
import java.nio.ByteBuffer;
import org.walferry.core.Clock;
import org.walferry.core.pack.Digest;
import org.walferry.core.pack.FrameSink;

/** Tells an {@link AdaptiveCompression} where the time goes: within a call the link is waited for, and between calls it is packing. */
final class TimedSink implements FrameSink {
    private final Clock clock;
    private final FrameSink link;
    private final AdaptiveCompression compression;
    private long packingSince;

    TimedSink(FrameSink link, AdaptiveCompression compression, Clock clock, long packingSince) {
        this.link = link;
        this.compression = compression;
        this.packingSince = packingSince;
        this.clock = clock;
    }

    @Override
    public void write(ByteBuffer frame) throws IOException {
        long packed = clock.nanos();
        link.write(frame);
        note(packed);
    }

    @Override
    public void finish(Digest digest) throws IOException {
        long packed = clock.nanos();
        link.finish(digest);
        note(packed);
    }

    private void note(long packed) {
        long now = clock.nanos();
        compression.note(packed - packingSince, now - packed);
        packingSince = now;
    }

    @Override
    public void close() throws IOException {
        link.close();
    }
}
