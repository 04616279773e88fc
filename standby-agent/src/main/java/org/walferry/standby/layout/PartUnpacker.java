package org.walferry.standby.layout;

import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.channels.Channels;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.commons.compress.archivers.tar.TarArchiveEntry;
import org.apache.commons.compress.archivers.tar.TarArchiveInputStream;
import org.apache.commons.compress.archivers.tar.TarConstants;
import org.walferry.core.Failure;
import org.walferry.core.Progress;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.backup.Workers;
import org.walferry.core.disk.Durable;

/**
 * Writes the parts of one backup into a data directory, from several threads. A part came from
 * another member, so only plain files and directories that stay in their folder are accepted.
 */
final class PartUnpacker {
    /** Where pg_control waits until all else is there, so that no server starts on half a copy. */
    static final String HELD_CONTROL_FILE = "global/pg_control.unfinished";

    private static final Pattern IN_TABLESPACE =
            Pattern.compile("pg_tblspc/([1-9]\\d{0,9})(?:/([^/]+)(?:/.*)?)?", Pattern.DOTALL);

    private final TablespacePlaces places;
    private final BackupInfo backup;
    private final int major;
    private final Progress progress;
    private final long totalBytes;
    private final Set<PosixFilePermission> directoryMode;
    private final Map<Long, String> originals = new HashMap<>();
    private final Map<Long, String> claimed = new HashMap<>();
    private long writtenBytes;

    PartUnpacker(TablespacePlaces places, BackupInfo backup, int major, Progress progress) {
        this.places = places;
        this.backup = backup;
        this.major = major;
        this.progress = progress;
        totalBytes = backup.rawBytes();
        directoryMode = permissions(backup.groupAccess() ? 0750 : 0700);
        backup.tablespaces().forEach(it -> originals.put(it.oid(), it.path()));
    }

    Set<PosixFilePermission> directoryMode() {
        return directoryMode;
    }

    void unpack(InputStream part) throws IOException {
        TarArchiveInputStream tar = new TarArchiveInputStream(part, "UTF-8");
        byte[] buffer = new byte[128 * 1024];
        Path knownFolder = places.pgdata();
        for (TarArchiveEntry entry = tar.getNextEntry(); entry != null; entry = tar.getNextEntry()) {
            Workers.stopIfInterrupted();
            String name = requireSafe(entry);
            if (!enterTablespace(name, entry)) {
                continue;
            }
            Path target = places.pgdata().resolve(name.equals("global/pg_control") ? HELD_CONTROL_FILE : name);
            Path folder = entry.isDirectory() ? target : Durable.parentOf(target);
            if (!folder.equals(knownFolder)) {
                makeFolder(folder);
                knownFolder = folder;
            }
            if (entry.isDirectory()) {
                Files.setPosixFilePermissions(target, permissions(entry.getMode() | 0700));
            } else {
                write(tar, target, permissions(entry.getMode()), buffer);
            }
        }
        // The digest is checked at the end of the stream, which lies beyond the end of the tar.
        part.transferTo(OutputStream.nullOutputStream());
    }

    private String requireSafe(TarArchiveEntry entry) {
        String name = entry.getName().replaceFirst("/$", "");
        byte type = entry.getLinkFlag();
        if (entry.isSparse() || (type != TarConstants.LF_NORMAL && type != TarConstants.LF_DIR)) {
            throw refusal(name, "is a link, or otherwise not a plain file or directory");
        }
        for (String step : name.split("/", -1)) {
            if (step.isEmpty() || step.equals(".") || step.equals("..") || step.indexOf('\0') >= 0) {
                throw refusal(name, "leaves the data directory");
            }
        }
        return name;
    }

    /** Links a tablespace when its first entry comes. False for the entry that the link replaces. */
    private boolean enterTablespace(String name, TarArchiveEntry entry) throws IOException {
        Matcher match = IN_TABLESPACE.matcher(name);
        if (!match.matches()) {
            return true;
        }
        long oid = Long.parseLong(match.group(1));
        String original = originals.get(oid);
        String versionFolder = match.group(2);
        if (original == null) {
            return true;
        }
        if (versionFolder == null && entry.isDirectory()) {
            return false;
        }
        if (versionFolder == null
                || !versionFolder.matches("PG_" + major + "_\\d+")
                || !claim(oid, original, versionFolder).equals(versionFolder)) {
            throw refusal(name, "leaves its tablespace's folder");
        }
        return true;
    }

    private synchronized String claim(long oid, String original, String versionFolder) throws IOException {
        String folder = claimed.get(oid);
        if (folder != null) {
            return folder;
        }
        Path location = places.place(oid, original, versionFolder);
        if (Files.getOwner(location).equals(Files.getOwner(places.pgdata()))) {
            Files.setPosixFilePermissions(location, directoryMode);
        }
        Files.setPosixFilePermissions(location.resolve(versionFolder), directoryMode);
        claimed.put(oid, versionFolder);
        return versionFolder;
    }

    /** A file may come before its directory, which is in another part. */
    private synchronized void makeFolder(Path folder) throws IOException {
        if (!Files.isDirectory(folder)) {
            makeFolder(Durable.parentOf(folder));
            Files.createDirectory(folder);
            Files.setPosixFilePermissions(folder, directoryMode);
        }
    }

    private void write(InputStream content, Path file, Set<PosixFilePermission> mode, byte[] buffer)
            throws IOException {
        try (OutputStream out = Channels.newOutputStream(
                Files.newByteChannel(file, Set.of(CREATE_NEW, WRITE), PosixFilePermissions.asFileAttribute(mode)))) {
            for (int count; (count = content.readNBytes(buffer, 0, buffer.length)) > 0; ) {
                out.write(buffer, 0, count);
                wrote(count);
            }
        }
        // The umask may have narrowed the mode.
        Files.setPosixFilePermissions(file, mode);
    }

    private synchronized void wrote(int bytes) {
        writtenBytes += bytes;
        progress.report("unpacking the backup", writtenBytes, totalBytes);
    }

    private Failure refusal(String name, String why) {
        return new Failure(
                "refused the backup " + backup.id() + ": its entry " + name.replaceAll("\\p{Cntrl}", "?") + " " + why,
                "find out what wrote that backup, and take a new one with `walferry backup`");
    }

    /** Others get nothing, and the group never writes. */
    private static Set<PosixFilePermission> permissions(int mode) {
        Set<PosixFilePermission> permissions = EnumSet.noneOf(PosixFilePermission.class);
        int bit = 0400;
        for (PosixFilePermission permission : PosixFilePermission.values()) {
            if ((mode & 0750 & bit) != 0) {
                permissions.add(permission);
            }
            bit >>= 1;
        }
        return permissions;
    }
}
