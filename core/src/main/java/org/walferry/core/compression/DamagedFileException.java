package org.walferry.core.compression;

import java.io.IOException;
import java.nio.file.Path;

/** A stored file no longer holds what was written. */
public final class DamagedFileException extends IOException {
    private static final long serialVersionUID = 1L;

    public DamagedFileException(Path file, String how) {
        super(file + " is damaged: " + how);
    }
}
