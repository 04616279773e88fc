package org.walferry.standby.receive;

import java.io.IOException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.backup.ArrivingBackup;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.backup.BackupSink;
import org.walferry.core.backup.BackupStore;
import org.walferry.core.backup.EntryRule;
import org.walferry.core.backup.PartScanner;
import org.walferry.core.compression.FrameSink;
import org.walferry.core.compression.VerifyingSink;
import org.walferry.core.link.Wire;
import org.walferry.proto.v1.Packet;

/** One backup on its way in. A part that is refused takes the whole backup with it, whatever the sender does next. */
final class IncomingBackup {
    private final BackupSink sink;
    private final EntryRule rule;
    private final ArrivingBackup arriving;
    private volatile @Nullable Failure refusal;

    /** A step that writes to the backup. */
    private interface Step<T> {
        T take() throws IOException;
    }

    IncomingBackup(BackupStore store, String id, long estimatedBytes) throws IOException {
        // Which tablespaces are links is told only at the end, so all are held to the rule for those.
        rule = new EntryRule(id, store.facts().major(), oid -> true);
        arriving = new ArrivingBackup(store, id, estimatedBytes);
        sink = store.sink();
        try {
            sink.begin(id, estimatedBytes);
        } catch (IOException e) {
            sink.abort();
            throw e;
        }
    }

    ArrivingBackup arriving() {
        return arriving;
    }

    FrameSink openPart(int index) throws IOException {
        return dropIfRefused(() -> new VerifyingSink(
                sink.part(index), "part " + index + " of a backup", BackupSink.MAX_PART_BYTES, new PartScanner(rule)));
    }

    /** True once the part is finished. */
    boolean feed(int index, FrameSink part, Packet packet) throws IOException {
        boolean finished = dropIfRefused(() -> Wire.feed(packet, part));
        if (finished) {
            arriving.notePart(index, Wire.digest(packet.getDigest()));
        }
        return finished;
    }

    void finish(BackupInfo info) throws IOException {
        dropIfRefused(() -> {
            sink.finish(info);
            return info;
        });
    }

    void drop() {
        arriving.noteDropped();
        sink.abort();
    }

    /** Calls that fail because the backup was dropped under them give the first cause, which the sender then shows. */
    private <T> T dropIfRefused(Step<T> step) throws IOException {
        try {
            return step.take();
        } catch (Failure refused) {
            throw dropFor(refused);
        } catch (IOException e) {
            Failure first = refusal;
            if (first != null) {
                throw first;
            }
            throw e;
        }
    }

    private synchronized Failure dropFor(Failure refused) {
        Failure first = Objects.requireNonNullElse(refusal, refused);
        refusal = first;
        drop();
        return first;
    }
}
