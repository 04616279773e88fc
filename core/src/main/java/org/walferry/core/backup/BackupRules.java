package org.walferry.core.backup;

import java.util.HashSet;
import java.util.Objects;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.backup.BackupInfo.Tablespace;

/** What a backup's description must look like, whether it comes off the wire or off the disk. */
final class BackupRules {
    private static final Pattern ID = Pattern.compile("[0-9A-Za-z][0-9A-Za-z-]{0,63}");
    private static final long MAX_OID = 0xFFFF_FFFFL;

    private BackupRules() {}

    static boolean isId(String text) {
        return ID.matcher(text).matches();
    }

    static String requireId(String text) {
        require(isId(text), "its id is not 1 to 64 letters, digits and dashes");
        return text;
    }

    static void requireSound(BackupInfo info, String id) {
        require(
                allPresent(
                        info.id(),
                        info.kind(),
                        info.start(),
                        info.stop(),
                        info.startedAt(),
                        info.finishedAt(),
                        info.source(),
                        info.parts(),
                        info.tablespaces()),
                "its description lacks a field");
        require(info.id().equals(id), "its description is that of another backup");
        require(info.timeline() > 0, "its timeline is not positive");
        require(info.stop().isAfter(info.start()), "it does not stop after it starts");
        require(
                !info.parts().isEmpty() && info.parts().size() <= BackupSink.MAX_PARTS,
                "it does not have 1 to " + BackupSink.MAX_PARTS + " parts");
        require(info.parts().stream().allMatch(Objects::nonNull), "a part has no digest");
        Set<Long> oids = new HashSet<>();
        for (Tablespace tablespace : info.tablespaces()) {
            require(allPresent(tablespace) && allPresent(tablespace.path()), "a tablespace has no path");
            require(
                    tablespace.oid() > 0 && tablespace.oid() <= MAX_OID && oids.add(tablespace.oid()),
                    "a tablespace's OID is out of range or repeated");
            require(isPlainAbsolute(tablespace.path()), "a tablespace's path is not a plain absolute one");
        }
    }

    static void require(boolean holds, String otherwise) {
        if (!holds) {
            throw new Failure(
                    "refused a backup: " + otherwise,
                    "check that all members run the same version of Walferry, then run `walferry backup`");
        }
    }

    private static boolean isPlainAbsolute(String path) {
        return path.startsWith("/") && path.indexOf('\0') < 0 && !(path + "/").contains("/../");
    }

    private static boolean allPresent(@Nullable Object... values) {
        return Stream.of(values).allMatch(Objects::nonNull);
    }
}
