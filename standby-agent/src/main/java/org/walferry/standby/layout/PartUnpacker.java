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
import java.util.HashSet;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import org.apache.commons.compress.archivers.tar.TarArchiveEntry;
import org.apache.commons.compress.archivers.tar.TarArchiveInputStream;
import org.walferry.core.Progress;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.backup.EntryRule;
import org.walferry.core.backup.EntryRule.InTablespace;
import org.walferry.core.backup.Workers;
import org.walferry.core.disk.Durable;

/** Writes the parts of one backup into a data directory, from several threads, as far as the {@link EntryRule} lets it. */
final class PartUnpacker {
    /** Where pg_control waits until all else is there, so that no server starts on half a copy. */
    static final String HELD_CONTROL_FILE = "global/pg_control.unfinished";

    private final TablespacePlaces places;
    private final EntryRule rule;
    private final Progress progress;
    private final long totalBytes;
    private final Set<PosixFilePermission> directoryMode;
    private final Map<Long, String> originals = new HashMap<>();
    private final Set<Long> claimed = new HashSet<>();
    private long writtenBytes;

    PartUnpacker(TablespacePlaces places, BackupInfo backup, int major, Progress progress) {
        this.places = places;
        rule = new EntryRule(backup.id(), major, originals::containsKey);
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
            Optional<InTablespace> tablespace = rule.admit(entry.getName(), entry);
            if (tablespace.isPresent() && !enter(tablespace.get())) {
                continue;
            }
            String name = entry.getName();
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

    /** Links a tablespace when its first entry comes. False for the entry that the link replaces. */
    private synchronized boolean enter(InTablespace tablespace) throws IOException {
        long oid = tablespace.oid();
        String versionFolder = tablespace.versionFolder();
        if (versionFolder != null && !claimed.contains(oid)) {
            Path location = places.place(oid, Objects.requireNonNull(originals.get(oid)), versionFolder);
            if (Files.getOwner(location).equals(Files.getOwner(places.pgdata()))) {
                Files.setPosixFilePermissions(location, directoryMode);
            }
            Files.setPosixFilePermissions(location.resolve(versionFolder), directoryMode);
            claimed.add(oid);
        }
        return versionFolder != null;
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
