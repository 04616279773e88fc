package org.walferry.core.archive;

import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.core.wal.WalBuilder;
import org.walferry.core.wal.WalName;

class ArchiveTest extends ArchiveStoreContract {
    @TempDir
    Path dir;

    @Override
    protected Archive open() throws IOException {
        return Archive.open(dir, WalBuilder.FACTS);
    }

    @Override
    protected void damage(WalName name) throws IOException {
        TestArchive.damage(open().pathOf(name));
    }
}
