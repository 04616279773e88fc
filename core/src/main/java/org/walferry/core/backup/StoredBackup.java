package org.walferry.core.backup;

import java.io.IOException;
import java.io.InputStream;
import java.util.Optional;

/** A backup that is whole. */
public record StoredBackup(BackupStore store, BackupInfo info) implements BackupReader {
    @Override
    public String id() {
        return info.id();
    }

    @Override
    public long rawBytes() {
        return info.rawBytes();
    }

    @Override
    public Optional<InputStream> openPart(int index) throws IOException {
        return index < info.parts().size() ? Optional.of(store.readPart(info, index)) : Optional.empty();
    }
}
