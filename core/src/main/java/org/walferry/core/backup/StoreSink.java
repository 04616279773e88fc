package org.walferry.core.backup;

import static org.walferry.core.backup.BackupRules.require;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Failure;
import org.walferry.core.archive.BackupFiles;
import org.walferry.core.compression.Digest;
import org.walferry.core.compression.FrameSink;

/** Writes one backup into an archive. It trusts nothing that it is told. */
final class StoreSink implements BackupSink {
    private static final Logger log = LoggerFactory.getLogger(StoreSink.class);

    private final BackupFiles files;
    private final Map<Integer, Part> open = new HashMap<>();
    private final Map<Integer, Digest> finished = new HashMap<>();
    private @Nullable Closeable pin;

    /** The backup being written; null before it begins and after it ends. */
    private @Nullable String id;

    StoreSink(BackupFiles files) {
        this.files = files;
    }

    @Override
    public synchronized void begin(String id, long estimatedBytes) throws IOException {
        require(pin == null, "it began twice");
        require(!files.ids().contains(BackupRules.requireId(id)), "one called " + id + " is already stored");
        pin = files.begin(id);
        this.id = id;
    }

    @Override
    public synchronized FrameSink part(int index) throws IOException {
        String current = current();
        require(index >= 0 && index < MAX_PARTS, "part " + index + " is out of range");
        require(!open.containsKey(index) && !finished.containsKey(index), "part " + index + " came twice");
        require(open.size() < MAX_OPEN_PARTS, "more than " + MAX_OPEN_PARTS + " parts are open");
        Part part = new Part(index, files.storePart(current, index));
        open.put(index, part);
        return part;
    }

    @Override
    public synchronized void finish(BackupInfo info) throws IOException {
        String current = current();
        BackupRules.requireSound(info, current);
        require(
                open.isEmpty() && finished.size() == info.parts().size(),
                "the parts that came are not those it describes");
        for (int index = 0; index < info.parts().size(); index++) {
            require(
                    info.parts().get(index).equals(finished.get(index)) && files.storedBytes(current, index) > 0,
                    "part " + index + " is not the one it describes");
        }
        files.finish(current, info);
        id = null;
        unpin();
    }

    @Override
    public synchronized void abort() {
        String current = id;
        if (current == null) {
            return;
        }
        id = null;
        try {
            for (Part part : Map.copyOf(open).values()) {
                part.close();
            }
            files.delete(current);
        } catch (IOException e) {
            log.warn("could not remove the unfinished backup {}: {}", current, e.toString());
        } finally {
            unpin();
        }
    }

    private void unpin() {
        try {
            Objects.requireNonNull(pin).close();
        } catch (IOException e) {
            log.warn("could not let pruning go on: {}", e.toString());
        }
    }

    private String current() {
        if (id == null) {
            throw new Failure("refused a piece of a backup that has not begun or has ended", "run `walferry backup`");
        }
        return id;
    }

    private synchronized void ended(int index, @Nullable Digest digest) {
        open.remove(index);
        if (digest != null) {
            finished.put(index, digest);
        }
    }

    private final class Part implements FrameSink {
        private final int index;
        private final FrameSink file;

        Part(int index, FrameSink file) {
            this.index = index;
            this.file = file;
        }

        @Override
        public void write(ByteBuffer frame) throws IOException {
            file.write(frame);
        }

        @Override
        public void finish(Digest digest) throws IOException {
            file.finish(digest);
            ended(index, digest);
        }

        @Override
        public void close() throws IOException {
            ended(index, null);
            file.close();
        }
    }
}
