package org.walferry.cli.output;

import java.time.Instant;
import java.time.ZoneId;
import java.time.format.DateTimeFormatter;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import org.walferry.cli.output.Terminal.Style;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.settings.Sizes;
import org.walferry.recovery.walindex.Inventory;
import org.walferry.recovery.walindex.Inventory.Segments;
import org.walferry.recovery.walindex.Inventory.Timeline;

/** Draws the backups as a table and the timelines as a tree, in ASCII. Times can be pasted into {@code restore --time}. */
public final class InventoryView {
    private static final int POINTS_SHOWN = 10;

    private final Terminal terminal;
    private final DateTimeFormatter time;

    public InventoryView(Terminal terminal, ZoneId zone) {
        this.terminal = terminal;
        this.time = DateTimeFormatter.ofPattern("uuuu-MM-dd HH:mm:ss.SSSxxx").withZone(zone);
    }

    public String render(Inventory inventory) {
        StringBuilder text = new StringBuilder(backups(inventory.backups())).append('\n');
        List<Timeline> all = inventory.timelines();
        if (all.isEmpty()) {
            text.append("No WAL is stored.\n");
        }
        for (Timeline timeline : all) {
            if (all.stream().noneMatch(other -> isChild(timeline, other))) {
                draw(timeline, all, "", "", text);
            }
        }
        return text.toString();
    }

    private String backups(List<Inventory.Backup> backups) {
        if (backups.isEmpty()) {
            return "No base backup is stored, so nothing can be restored from here. `walferry backup` takes one.\n";
        }
        Table table = new Table("BACKUP", "KIND", "FINISHED", "TIMELINE", "WAL", "SIZE", "STORED");
        for (Inventory.Backup backup : backups) {
            table.row(
                    backup.id(),
                    backup.kind() == BackupInfo.Kind.HOT ? "hot" : "cold",
                    time.format(backup.finishedAt()),
                    Integer.toString(backup.timeline()),
                    backup.startLsn() + " to " + backup.stopLsn(),
                    Sizes.format(backup.rawBytes()),
                    Sizes.format(backup.storedBytes()));
        }
        return table.render(terminal);
    }

    private void draw(Timeline timeline, List<Timeline> all, String branch, String indent, StringBuilder text) {
        List<Timeline> children =
                all.stream().filter(other -> isChild(other, timeline)).toList();
        text.append(branch + terminal.styled(Style.BOLD, "timeline " + timeline.timeline()) + origin(timeline) + "\n");
        for (String detail : details(timeline)) {
            text.append(indent + (children.isEmpty() ? "    " : "|   ") + detail + "\n");
        }
        for (int i = 0; i < children.size(); i++) {
            boolean last = i == children.size() - 1;
            draw(children.get(i), all, indent + (last ? "`-- " : "+-- "), indent + (last ? "    " : "|   "), text);
        }
    }

    private static String origin(Timeline timeline) {
        String recorded = Terminal.oneLine(Objects.requireNonNullElse(timeline.reason(), ""));
        // PostgreSQL's words for any promotion that had no target, which read like a complaint.
        String reason = recorded.equals("no recovery target specified") ? "promoted" : recorded;
        return timeline.parent() == null
                ? ""
                : ", from " + timeline.parent() + " at " + timeline.forkLsn() + (reason.isEmpty() ? "" : ": " + reason);
    }

    private List<String> details(Timeline timeline) {
        List<String> lines = new ArrayList<>();
        List<Segments> stored = timeline.stored();
        if (stored.isEmpty()) {
            lines.add("WAL            none stored");
        } else {
            long count = stored.stream().mapToLong(Segments::count).sum();
            Segments whole = new Segments(
                    stored.get(0).first(), stored.get(stored.size() - 1).last(), count);
            lines.add("WAL            " + describe(whole) + ", " + Sizes.format(timeline.storedBytes()));
        }
        timeline.gaps().forEach(gap -> lines.add(terminal.styled(Style.BAD, "gap            " + describe(gap))));
        timeline.recoverable()
                .forEach(span -> lines.add("recoverable    " + time.format(roundUp(span.from())) + " to "
                        + time.format(Collections.max(List.of(span.to(), roundUp(span.from()))))));
        List<Inventory.Point> points = timeline.restorePoints();
        int hidden = Math.max(0, points.size() - POINTS_SHOWN);
        if (hidden > 0) {
            lines.add("restore point  " + hidden + " earlier, which --json lists");
        }
        for (Inventory.Point point : points.subList(hidden, points.size())) {
            lines.add("restore point  " + time.format(point.time()) + " \"" + Terminal.oneLine(point.name()) + "\"");
        }
        return lines;
    }

    /** So that the printed start of a span is itself inside it. */
    private static Instant roundUp(Instant instant) {
        return instant.plusNanos(999_999);
    }

    private static String describe(Segments segments) {
        return segments.count() == 1
                ? segments.first() + ", 1 segment"
                : segments.first() + " to " + segments.last() + ", " + segments.count() + " segments";
    }

    private static boolean isChild(Timeline child, Timeline parent) {
        return Objects.equals(child.parent(), parent.timeline());
    }
}
