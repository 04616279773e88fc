package org.walferry.core.backup;

import java.io.IOException;
import java.io.InputStream;
import java.util.Optional;

/** A backup to be unpacked, by several threads. If it is still arriving, a call waits for what it needs. */
public interface BackupReader {
    String id();

    /** The size before compression, or an estimate of it. */
    long rawBytes();

    /** One tar stream; empty past the last. Damage shows as an exception, at the latest at the stream's end. */
    Optional<InputStream> openPart(int index) throws IOException;

    /** The description, which arrives last. */
    BackupInfo info() throws IOException;
}
