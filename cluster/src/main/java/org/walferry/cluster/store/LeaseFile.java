package org.walferry.cluster.store;

import java.io.IOException;
import java.nio.file.Path;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.lease.LeaseMemory;
import org.walferry.core.Failure;
import org.walferry.core.disk.JsonFile;

/** {@code lease.json}, which only a home that has met automatic failover has. Only its agent writes it. */
record LeaseFile(Path homeDir) {
    private static final String NAME = "lease.json";

    LeaseMemory read() throws IOException {
        Path file = homeDir.resolve(NAME);
        try {
            LeaseMemory memory = JsonFile.read(file, LeaseMemory.class).orElse(LeaseMemory.NONE);
            if (memory.pause() != null) {
                return memory;
            }
        } catch (Failure e) {
            LoggerFactory.getLogger(LeaseFile.class).debug("{} is unreadable", file, e);
        }
        throw new Failure(
                file + " is damaged",
                "make sure that no other member has taken over from this one, then delete the file");
    }

    void write(LeaseMemory memory) throws IOException {
        JsonFile.write(homeDir.resolve(NAME), memory);
    }
}
