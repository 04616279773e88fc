package org.walferry.core.archive;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.compression.CompressedFile;
import org.walferry.core.compression.DamagedFileException;
import org.walferry.core.compression.Digest;
import org.walferry.core.compression.FrameSink;
import org.walferry.core.disk.Durable;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.Segment;

/** One file on its way into the archive: the only place where WAL gets its name there. */
final class Publication implements FrameSink {
    private final Archive archive;
    private final WalName name;
    private final Path temporary;
    private final FrameSink file;
    /** Set if the content is the tail's: what it must turn out to be. */
    private final @Nullable Digest expected;

    Publication(Archive archive, WalName name) throws IOException {
        this(archive, name, null);
    }

    private Publication(Archive archive, WalName name, @Nullable Digest expected) throws IOException {
        this.expected = expected;
        this.archive = archive;
        this.name = name;
        temporary = archive.temporaryFile(name.text());
        file = CompressedFile.create(temporary, name.text());
    }

    static Publication ofTail(Archive archive, Segment segment, Digest expected) throws IOException {
        return new Publication(archive, segment, expected);
    }

    @Override
    public void write(ByteBuffer frame) throws IOException {
        file.write(frame);
    }

    @Override
    public void finish(Digest digest) throws IOException {
        int segmentBytes = archive.facts().segmentSize().bytes();
        if (name instanceof Segment && digest.size() != segmentBytes) {
            throw new Failure(
                    "refused %s: it has %d bytes, and this cluster's segments have %d"
                            .formatted(name, digest.size(), segmentBytes),
                    "check that the file is whole and comes from this cluster");
        }
        if (expected != null && !expected.equals(digest)) {
            throw new Failure(
                    "the tail of " + name + " differs from the finished file",
                    "none is needed: the file is sent whole");
        }
        file.finish(digest);
        if (expected == null && name instanceof Segment segment) {
            requireTailIsItsStart(segment);
        }
        Path target = archive.pathOf(name);
        Path folder = Durable.parentOf(target);
        Durable.createDirectories(folder);
        while (!link(target) && !holdsSame(digest)) {
            archive.setAside(name, "damaged");
        }
        Durable.syncDirectory(folder);
    }

    /** The tail goes once its segment is stored, and may hold confirmed commits. */
    private void requireTailIsItsStart(Segment segment) throws IOException {
        TailFile tail = new TailFile(archive, segment);
        if (Files.exists(tail.path())) {
            try (InputStream content = CompressedFile.read(temporary, name.text())) {
                if (!tail.isStartOf(content)) {
                    throw ConflictFailure.withTailOf(segment);
                }
            }
        }
    }

    private boolean link(Path target) throws IOException {
        try {
            Files.createLink(target, temporary);
            return true;
        } catch (FileAlreadyExistsException e) {
            return false;
        }
    }

    /** False if the stored copy is damaged. */
    private boolean holdsSame(Digest digest) throws IOException {
        try {
            if (!archive.verify(name).equals(digest)) {
                throw new ConflictFailure(name);
            }
            return true;
        } catch (DamagedFileException e) {
            return false;
        }
    }

    @Override
    public void close() throws IOException {
        file.close();
        Files.deleteIfExists(temporary);
    }
}
