package org.walferry.recovery.rejoin;

import java.nio.file.Path;
import java.util.List;

/** The same, where each entry has to be copied and then deleted. */
class OldDirectoryOnAnotherDiskPowerLossTest extends OldDirectoryPowerLossTest {
    @Override
    Path placeIn(Path root) {
        return root.resolve(OTHER_DISK).resolve("data.old");
    }

    /** Each directory is synced again, or deleted, before anything hangs on it. A link is copied as it is by then. */
    @Override
    protected List<String> spareSyncs() {
        return List.of(
                "Durable.createDirectories in Trees.copy",
                "Durable.move in Trees.moveInto",
                "Durable.move in Trees.moveInto",
                "Durable.deleteTree in Trees.moveInto",
                "Durable.move in OldDirectory.vacate");
    }
}
