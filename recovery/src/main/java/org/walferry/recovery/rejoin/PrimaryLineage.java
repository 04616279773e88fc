package org.walferry.recovery.rejoin;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.slf4j.LoggerFactory;
import org.walferry.core.archive.Archive;
import org.walferry.core.backup.DifferingFiles;
import org.walferry.core.compression.CompressedFile;
import org.walferry.core.compression.DamagedFileException;
import org.walferry.core.link.Peers;
import org.walferry.core.members.Member;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.History;

/** The primary's timeline, with its history file as the primary has it. */
record PrimaryLineage(TimelineHistory history, String text) {
    static PrimaryLineage fetch(Peers peers, Member primary, int timeline, Archive archive)
            throws IOException, InterruptedException {
        if (timeline == 1) {
            return new PrimaryLineage(TimelineHistory.first(), "");
        }
        History name = new History(timeline);
        Path copy = archive.aside().freePlace(name + ".zst", "fetching");
        try {
            peers.fetch(primary, name, false, CompressedFile.create(copy, name.text()));
            try (InputStream content = CompressedFile.read(copy, name.text())) {
                String text = new String(content.readNBytes(1 << 20), ISO_8859_1);
                return new PrimaryLineage(TimelineHistory.parse(timeline, text), text);
            }
        } finally {
            Files.deleteIfExists(copy);
        }
    }

    /** The node's timelines whose numbers mean others to the primary, or will: newest first. */
    List<Integer> namesakesIn(Archive archive) throws IOException {
        List<Integer> timelines = new ArrayList<>();
        for (WalName name : archive.others()) {
            try {
                if (name instanceof History own
                        && (own.timeline() > history.timeline()
                                || history.contradicts(archive.history(own.timeline())))) {
                    timelines.add(0, own.timeline());
                }
            } catch (DamagedFileException e) {
                LoggerFactory.getLogger(PrimaryLineage.class).debug("{} is replaced by the primary's", name, e);
            }
        }
        return timelines;
    }

    /** Sets those timelines aside, with their backups, and stores the primary's history file. */
    void displaceNamesakes(Archive archive) throws IOException {
        for (int timeline : namesakesIn(archive)) {
            DifferingFiles.setAsideTimeline(archive, timeline);
        }
        if (history.timeline() > 1) {
            archive.store(new History(history.timeline()), text.getBytes(ISO_8859_1));
        }
    }
}
