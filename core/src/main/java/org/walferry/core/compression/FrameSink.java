package org.walferry.core.compression;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;

/** Takes one compressed file, frame by frame. Closing it without {@link #finish} discards everything. */
public interface FrameSink extends Closeable {
    /** The buffer is the caller's again when this returns. */
    void write(ByteBuffer frame) throws IOException;

    /** Returns once the file is as safe as this sink makes it. */
    void finish(Digest digest) throws IOException;
}
