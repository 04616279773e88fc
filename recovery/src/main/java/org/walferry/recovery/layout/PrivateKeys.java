package org.walferry.recovery.layout;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.PosixFilePermissions;
import java.nio.file.attribute.UserPrincipal;
import java.util.Set;
import org.walferry.core.disk.Durable;

/**
 * PostgreSQL and libpq take a key that its group can read only if root owns it. A copy of such a key belongs to whoever
 * made the copy, so it must lose that access.
 */
public final class PrivateKeys {
    private static final long LARGEST_KEY_BYTES = 64 * 1024;
    private static final Set<PosixFilePermission> OWNER_ONLY = PosixFilePermissions.fromString("rw-------");

    private PrivateKeys() {}

    /** Finds them by their content, since the configuration that will name them may be kept elsewhere. */
    public static void protect(Path pgdata) throws IOException {
        for (Path entry : Trees.entries(pgdata)) {
            if (!OwnFiles.isPostgresOwn(entry)) {
                protectBelow(entry, Files.getOwner(pgdata));
            }
        }
    }

    private static void protectBelow(Path path, UserPrincipal owner) throws IOException {
        PosixFileAttributes file = Files.readAttributes(path, PosixFileAttributes.class, NOFOLLOW_LINKS);
        if (!Files.isReadable(path)) {
            return;
        }
        if (file.isDirectory() && !path.getFileName().toString().matches("PG_[0-9]+_[0-9]+")) {
            for (Path entry : Trees.entries(path)) {
                protectBelow(entry, owner);
            }
        } else if (file.isRegularFile()
                && file.owner().equals(owner)
                && !OWNER_ONLY.containsAll(file.permissions())
                && file.size() <= LARGEST_KEY_BYTES
                && Files.readString(path, ISO_8859_1).contains("PRIVATE KEY-----")) {
            Files.setPosixFilePermissions(path, OWNER_ONLY);
            Durable.syncFile(path);
        }
    }
}
