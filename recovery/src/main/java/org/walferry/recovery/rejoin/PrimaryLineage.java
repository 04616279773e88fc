package org.walferry.recovery.rejoin;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.walferry.core.archive.Archive;
import org.walferry.core.link.Peers;
import org.walferry.core.members.Member;
import org.walferry.core.pack.PackedFile;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.TimelineHistory.Fork;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.History;
import org.walferry.core.wal.WalName.Segment;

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
            peers.fetch(primary, name, false, PackedFile.create(copy, name.text()));
            try (InputStream content = PackedFile.read(copy, name.text())) {
                String text = new String(content.readNBytes(1 << 20), ISO_8859_1);
                return new PrimaryLineage(TimelineHistory.parse(timeline, text), text);
            }
        } finally {
            Files.deleteIfExists(copy);
        }
    }

    /** Sets aside the node's own timelines that have a number which means another to the primary. */
    void displaceNamesakes(Archive archive) throws IOException {
        for (WalName name : archive.others()) {
            if (name instanceof History own && isNamesake(own.timeline(), archive)) {
                for (Segment segment : archive.segments()
                        .filter(it -> it.timeline() == own.timeline())
                        .toList()) {
                    archive.setAside(segment, "other-timeline");
                }
                archive.setAside(own, "other-timeline");
            }
        }
        if (history.timeline() > 1) {
            archive.store(new History(history.timeline()), text.getBytes(ISO_8859_1));
        }
    }

    private boolean isNamesake(int timeline, Archive archive) throws IOException {
        if (!history.contains(timeline)) {
            return false;
        }
        List<Fork> leadingToIt = history.forks().stream()
                .takeWhile(fork -> fork.parent() != timeline)
                .toList();
        return !archive.history(timeline).forks().equals(leadingToIt);
    }
}
