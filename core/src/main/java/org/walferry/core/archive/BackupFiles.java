package org.walferry.core.archive;

import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.util.List;
import java.util.Optional;
import org.walferry.core.compression.Digest;
import org.walferry.core.compression.FrameSink;

/**
 * The files of an archive's base backups: for each id, numbered parts and a description that is written last. What they
 * mean, and which ids are safe, is for {@code BackupStore} to check.
 */
public interface BackupFiles {
    /** Finished or not, in order. */
    List<String> ids() throws IOException;

    /** Where a backup is, for messages. */
    String locationOf(String id);

    /** Nothing says yet which WAL a new backup needs, so none is pruned until the result is closed. */
    Closeable begin(String id) throws IOException;

    FrameSink storePart(String id, int index) throws IOException;

    /** Makes the parts durable, and then the description. */
    void finish(String id, Record description) throws IOException;

    boolean isFinished(String id) throws IOException;

    /** Empty until the backup is finished. Throws {@code Failure} if it is damaged. */
    <T extends Record> Optional<T> description(String id, Class<T> type) throws IOException;

    /** Refuses a part that is missing or has another digest. Damage shows at the latest at the stream's end. */
    InputStream readPart(String id, int index, Digest expected) throws IOException;

    /** Zero for a part that is not stored. */
    long storedBytes(String id, int index) throws IOException;

    /** The description goes first, so that what a crash leaves is an unfinished backup. */
    void delete(String id) throws IOException;
}
