package org.walferry.recovery.layout;

import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.EnumSet;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import org.apache.commons.compress.archivers.tar.TarArchiveEntry;
import org.apache.commons.compress.archivers.tar.TarArchiveInputStream;
import org.walferry.core.Progress;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.backup.BackupReader;
import org.walferry.core.backup.BackupSink;
import org.walferry.core.backup.EntryRule;
import org.walferry.core.backup.EntryRule.InTablespace;
import org.walferry.core.backup.Workers;
import org.walferry.core.disk.Durable;

/** Writes the parts of one backup into a data directory, from several threads, as far as the {@link EntryRule} lets it. */
final class PartUnpacker {
    /** Where pg_control waits until all else is there, so that no server starts on half a copy. */
    static final String HELD_CONTROL_FILE = "global/pg_control.unfinished";

    /** A file this large is synced at once, so that the disk works while the other threads unpack. */
    private static final long WORTH_A_SYNC = 4 << 20;

    private final TablespacePlaces places;
    private final EntryRule rule;
    private final int major;
    private final Progress progress;
    private final BackupReader backup;
    private final Map<Long, String> originals = new ConcurrentHashMap<>();
    private final Set<Long> claimed = new HashSet<>();

    /** Made for a file, with no entry of their own so far to give them a mode. */
    private final Set<Path> implied = ConcurrentHashMap.newKeySet();

    private long writtenBytes;

    PartUnpacker(TablespacePlaces places, BackupReader backup, int major, Progress progress) {
        this.places = places;
        this.backup = backup;
        this.major = major;
        this.progress = progress;
        rule = new EntryRule(backup.id(), major, originals::containsKey);
    }

    void unpackAll() throws IOException {
        Files.setPosixFilePermissions(places.pgdata(), permissions(0700));
        implied.add(places.pgdata());
        AtomicInteger next = new AtomicInteger();
        Workers.run("unpack", BackupSink.MAX_OPEN_PARTS, () -> {
            while (true) {
                try (InputStream part = backup.openPart(next.getAndIncrement()).orElse(null)) {
                    if (part == null) {
                        return;
                    }
                    unpack(part);
                }
            }
        });
        for (Path folder : implied) {
            Files.setPosixFilePermissions(folder, directoryMode());
        }
    }

    /** Waits for the whole backup, and refuses a mapping onto a place that is taken. */
    void learnTablespaces() throws IOException {
        List<BackupInfo.Tablespace> tablespaces = backup.info().tablespaces();
        synchronized (this) {
            if (originals.isEmpty()) {
                for (BackupInfo.Tablespace tablespace : tablespaces) {
                    places.requireMappingFree(tablespace.path(), major);
                }
                tablespaces.forEach(it -> originals.put(it.oid(), it.path()));
            }
        }
    }

    private Set<PosixFilePermission> directoryMode() throws IOException {
        return permissions(backup.info().groupAccess() ? 0750 : 0700);
    }

    private void unpack(InputStream part) throws IOException {
        TarArchiveInputStream tar = new TarArchiveInputStream(part, "UTF-8");
        byte[] buffer = new byte[128 * 1024];
        Path knownFolder = places.pgdata();
        for (TarArchiveEntry entry = tar.getNextEntry(); entry != null; entry = tar.getNextEntry()) {
            Workers.stopIfInterrupted();
            if (entry.getName().startsWith("pg_tblspc/") && !entry.getName().equals("pg_tblspc/")) {
                learnTablespaces();
            }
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
                implied.remove(target);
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
                Files.setPosixFilePermissions(location, directoryMode());
            }
            Files.setPosixFilePermissions(location.resolve(versionFolder), directoryMode());
            claimed.add(oid);
        }
        return versionFolder != null;
    }

    /** A file may come before its directory, which is in another part. */
    private synchronized void makeFolder(Path folder) throws IOException {
        if (!Files.isDirectory(folder)) {
            makeFolder(Durable.parentOf(folder));
            Files.createDirectory(folder);
            Files.setPosixFilePermissions(folder, permissions(0700));
            implied.add(folder);
        }
    }

    private void write(InputStream content, Path file, Set<PosixFilePermission> mode, byte[] buffer)
            throws IOException {
        try (FileChannel out =
                FileChannel.open(file, Set.of(CREATE_NEW, WRITE), PosixFilePermissions.asFileAttribute(mode))) {
            for (int count; (count = content.readNBytes(buffer, 0, buffer.length)) > 0; ) {
                Durable.writeFully(out, ByteBuffer.wrap(buffer, 0, count));
                wrote(count);
            }
            if (out.position() >= WORTH_A_SYNC) {
                out.force(false);
            }
        }
        // The umask may have narrowed the mode.
        Files.setPosixFilePermissions(file, mode);
    }

    private synchronized void wrote(int bytes) {
        writtenBytes += bytes;
        progress.report("unpacking the backup", writtenBytes, Math.max(writtenBytes, backup.rawBytes()));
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
