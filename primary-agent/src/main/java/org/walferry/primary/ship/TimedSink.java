package org.walferry.primary.ship;

import java.io.IOException;
import java.nio.ByteBuffer;
import org.walferry.core.Clock;
import org.walferry.core.compression.Digest;
import org.walferry.core.compression.FrameSink;

/** Tells an {@link AdaptiveCompression} where the time goes: within a call the link is waited for, and between calls it is compressing. */
final class TimedSink implements FrameSink {
    private final Clock clock;
    private final FrameSink link;
    private final Standby standby;
    private long compressingSince;

    TimedSink(FrameSink link, Standby standby, Clock clock, long compressingSince) {
        this.link = link;
        this.standby = standby;
        this.compressingSince = compressingSince;
        this.clock = clock;
    }

    @Override
    public void write(ByteBuffer frame) throws IOException {
        long compressed = clock.nanos();
        link.write(frame);
        note(compressed);
    }

    @Override
    public void finish(Digest digest) throws IOException {
        long compressed = clock.nanos();
        link.finish(digest);
        note(compressed);
    }

    private void note(long compressed) {
        long now = clock.nanos();
        // On a long link many streams wait at once, which is no sign of processor time to spare.
        standby.compression()
                .note(
                        compressed - compressingSince,
                        (now - compressed) / standby.width().connections());
        compressingSince = now;
    }

    @Override
    public void close() throws IOException {
        link.close();
    }
}
