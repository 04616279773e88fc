package org.walferry.core.backup;

import java.io.IOException;
import org.walferry.core.compression.FrameSink;

/** Where one backup goes while it is taken: an archive, or the link to a member. */
public interface BackupSink {
    /** The most parts that may be open at once. */
    int MAX_OPEN_PARTS = 4;

    /** The most parts that a backup may have. */
    int MAX_PARTS = 1024;

    /** The most that a part may decompress to. */
    long MAX_PART_BYTES = 1L << 50;

    void begin(String id, long estimatedBytes) throws IOException;

    /** Opens a part. Called from several threads. */
    FrameSink part(int index) throws IOException;

    /** Makes the backup exist, durably. Every part is finished by now. */
    void finish(BackupInfo info) throws IOException;

    /** Discards what was written. Does nothing once the backup is finished. */
    void abort();
}
