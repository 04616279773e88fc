package org.walferry.core.backup;

import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.function.LongPredicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.commons.compress.archivers.tar.TarArchiveEntry;
import org.apache.commons.compress.archivers.tar.TarConstants;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;

/**
 * What the parts of one backup may hold: plain files and directories that stay in their folder. It is applied when a
 * part arrives from a member, and again when it is unpacked. Safe for several threads.
 */
public final class EntryRule {
    static final int MAX_TABLESPACES = 10_000;

    private static final Pattern IN_TABLESPACE =
            Pattern.compile("pg_tblspc/([1-9]\\d{0,9})(?:/([^/]+)(?:/.*)?)?", Pattern.DOTALL);

    /** @param versionFolder null for the tablespace's own directory */
    public record InTablespace(long oid, @Nullable String versionFolder) {}

    private final String backupId;
    private final Pattern ownVersionFolder;
    private final LongPredicate isLinked;
    private final Map<Long, String> versionFolders = new HashMap<>();

    /** {@code isLinked} says which tablespaces lie outside the data directory, where other servers may have files. */
    public EntryRule(String backupId, int major, LongPredicate isLinked) {
        this.backupId = backupId;
        this.ownVersionFolder = Pattern.compile("PG_" + major + "_\\d{1,20}");
        this.isLinked = isLinked;
    }

    /** Throws if the entry must not be written under this path. Otherwise says which linked tablespace it is in. */
    public Optional<InTablespace> admit(String path, TarArchiveEntry entry) {
        String name = path.endsWith("/") ? path.substring(0, path.length() - 1) : path;
        byte type = entry.getLinkFlag();
        boolean directory = type == TarConstants.LF_DIR || path.endsWith("/");
        // Readers differ on whether to skip a directory's content, so an entry could hide in it.
        if (entry.isSparse()
                || (type != TarConstants.LF_NORMAL && type != TarConstants.LF_DIR)
                || (directory && entry.getSize() != 0)) {
            throw refusal(name, "is a link, or otherwise not a plain file or directory");
        }
        for (String step : name.split("/", -1)) {
            if (step.isEmpty() || step.equals(".") || step.equals("..") || step.indexOf('\0') >= 0) {
                throw refusal(name, "leaves the data directory");
            }
        }
        Matcher match = IN_TABLESPACE.matcher(name);
        if (!match.matches() || !isLinked.test(Long.parseLong(match.group(1)))) {
            return Optional.empty();
        }
        long oid = Long.parseLong(match.group(1));
        String folder = match.group(2);
        if (folder == null ? !directory : !isOnlyVersionFolder(oid, folder)) {
            throw refusal(name, "leaves its tablespace's folder");
        }
        return Optional.of(new InTablespace(oid, folder));
    }

    private synchronized boolean isOnlyVersionFolder(long oid, String folder) {
        if (versionFolders.size() == MAX_TABLESPACES && !versionFolders.containsKey(oid)) {
            throw refusal("it has more than " + MAX_TABLESPACES + " tablespaces");
        }
        return ownVersionFolder.matcher(folder).matches()
                && versionFolders.computeIfAbsent(oid, first -> folder).equals(folder);
    }

    private Failure refusal(String name, String why) {
        return refusal("its entry " + name.replaceAll("\\p{Cntrl}", "?") + " " + why);
    }

    Failure refusal(String why) {
        return new Failure(
                "refused the backup " + backupId + ": " + why,
                "find out what wrote that backup, and take a new one with `walferry backup`");
    }
}
