package org.walferry.cli.output;

import java.time.Duration;
import java.time.Instant;
import java.util.Comparator;
import java.util.Locale;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.walferry.cli.output.Terminal.Style;
import org.walferry.core.Problem;
import org.walferry.core.settings.Durations;
import org.walferry.core.settings.Sizes;
import org.walferry.core.status.PromotionReport;
import org.walferry.core.status.Status;
import org.walferry.core.status.Status.MemberStatus;

/** A node's status for people: a headline, a row for each member, the figures, then the problems. Good for one use. */
public final class StatusView {
    private static final String NONE = "-";

    private final Status status;
    private final Instant now;
    private final Terminal terminal;
    private final StringBuilder text = new StringBuilder();

    public StatusView(Status status, Instant now, Terminal terminal) {
        this.status = status;
        this.now = now;
        this.terminal = terminal;
    }

    public String render() {
        headline();
        members();
        figures();
        problems();
        return text.toString();
    }

    private void headline() {
        String role = status.primary().equals(status.name())
                ? status.role()
                : switch (status.role()) {
                    case "standby" -> "standby of " + status.primary();
                    case "primary" -> "former primary, replaced by " + status.primary();
                    default -> status.role() + " member";
                };
        Style style = status.problems().stream()
                .map(Problem::severity)
                .max(Comparator.naturalOrder())
                .map(worst -> worst == Problem.Severity.NOTICE ? Style.GOOD : styleOf(worst))
                .orElse(Style.GOOD);
        text.append("%s: %s, timeline %d, %s\n\n"
                .formatted(
                        terminal.styled(Style.BOLD, status.name()),
                        role,
                        status.timeline(),
                        terminal.styled(style, status.state())));
    }

    private void members() {
        boolean isPrimary = status.role().equals("primary");
        Table table = new Table("MEMBER", "ROLE", "STATE", "HAS WAL TO", "REPLAYED TO", "BEHIND", "LAST HEARD");
        table.row(
                status.name(),
                status.role(),
                status.state(),
                orNone(isPrimary ? status.writtenLsn() : status.durableLsn()),
                isPrimary ? NONE : orNone(status.replayedLsn()),
                isPrimary
                        ? NONE
                        : amount(status.exposure().bytes(), status.exposure().seconds()),
                "(this node)");
        for (MemberStatus member : status.members()) {
            boolean missed =
                    member.state().equals("unreachable") || member.state().equals("given-up");
            table.row(
                    missed ? Style.BAD : Style.PLAIN,
                    member.name(),
                    member.role(),
                    member.state(),
                    orNone(member.durableLsn()),
                    orNone(member.replayedLsn()),
                    amount(member.lagBytes(), member.lagSeconds()),
                    member.lastContact() == null ? NONE : ago(member.lastContact()));
        }
        text.append(table.render(terminal)).append('\n');
    }

    private void figures() {
        figure("Failover", exposure(status.exposure()));
        Status.Failover failover = status.failover();
        if (failover != null && failover.mode().equals("auto")) {
            figure(
                    "Automatic",
                    failover.ready()
                            ? failover.successor() + " would take over"
                            : terminal.styled(Style.DOUBTFUL, "no") + ": "
                                    + Terminal.oneLine(String.valueOf(failover.whyNot())));
        }
        Status.Transfer seeding = status.seeding();
        if (seeding != null) {
            figure(
                    "Seeding",
                    seeding.activity() + ", " + Sizes.format(seeding.doneBytes()) + " of "
                            + Sizes.format(seeding.totalBytes()));
        }
        if (status.replayLagBytes() != null) {
            figure("To replay", amount(status.replayLagBytes(), status.replayLagSeconds()));
        }
        Status.Backlog backlog = status.backlog();
        if (backlog != null) {
            figure("Backlog", backlog(backlog));
        }
        Status.Traffic traffic = status.traffic();
        if (traffic.files() > 0) {
            figure(
                    status.role().equals("primary") ? "Sent" : "Received",
                    Words.count(traffic.files(), "file") + ", " + Sizes.format(traffic.rawBytes()) + " as "
                            + Sizes.format(traffic.compressedBytes()));
        }
        figure(
                "Archive",
                (status.archiveBytes() == null ? "" : Sizes.format(status.archiveBytes()) + ", with ")
                        + Sizes.format(status.archiveFreeBytes()) + " free on its disk");
        figure("Last backup", status.lastBackupAt() == null ? "none" : ago(status.lastBackupAt()));
        Status.LastDrill drill = status.lastDrill();
        if (drill != null) {
            figure(
                    "Last drill",
                    (drill.passed() ? "passed " : terminal.styled(Style.BAD, "FAILED ")) + ago(drill.at()));
        }
        PromotionReport promotion = status.lastPromotion();
        // Only the promotion that made this node what it is now.
        if (promotion != null && status.primary().equals(status.name()) && promotion.timeline() == status.timeline()) {
            figure(
                    "Promoted",
                    "%s to timeline %d at %s (%s)%s"
                            .formatted(
                                    ago(promotion.writableAt()),
                                    promotion.timeline(),
                                    promotion.forkLsn(),
                                    promotion.mode(),
                                    promotion.lastCommitAt() == null
                                            ? ""
                                            : "; last commit kept: " + promotion.lastCommitAt()));
            promotion.notes().forEach(note -> figure("", Terminal.oneLine(note)));
        }
        String postgres =
                status.role().equals("archive-only") ? "" : ", PostgreSQL " + upOrDown(status.postgresRunning());
        figure(
                "Running",
                "agent " + upOrDown(status.agentRunning()) + postgres
                        + ("live".equals(status.replay()) ? "; replay = live" : "") + "; tail = " + status.tail()
                        + ", required_copies = " + status.requiredCopies());
        text.append('\n');
    }

    private void problems() {
        if (status.problems().isEmpty()) {
            text.append("No problems.\n");
        }
        status.problems().stream()
                .sorted(Comparator.comparing(Problem::severity).reversed())
                .forEach(problem -> text.append("%s: %s\n  fix: %s\n"
                        .formatted(
                                terminal.styled(
                                        styleOf(problem.severity()),
                                        problem.severity().name().toLowerCase(Locale.ROOT) + " " + problem.code()),
                                Terminal.oneLine(problem.message()),
                                Terminal.oneLine(problem.fix()))));
    }

    private String exposure(Status.Exposure exposure) {
        if (!exposure.known()) {
            return "what it would lose is not known"
                    + (exposure.unknownSince() == null ? "" : " since " + ago(exposure.unknownSince()));
        }
        return "now would lose " + amount(exposure.bytes(), exposure.seconds());
    }

    private static String backlog(Status.Backlog backlog) {
        String line = backlog.files() == 0
                ? "none"
                : Words.count(backlog.files(), "file") + ", " + Sizes.format(backlog.bytes());
        if (backlog.keptBytes() > 0) {
            line += "; " + Sizes.format(backlog.keptBytes()) + " kept for standbys";
        }
        if (backlog.growthBytesPerSecond() > 0) {
            line += "; growing by " + Sizes.format(backlog.growthBytesPerSecond()) + "/s";
        }
        if (backlog.secondsUntilDiskFull() != null) {
            line += "; disk full in " + Durations.format(Duration.ofSeconds(backlog.secondsUntilDiskFull()));
        }
        return line;
    }

    private void figure(String label, String value) {
        text.append("%-12s %s\n".formatted(label, value));
    }

    private String upOrDown(boolean running) {
        return running ? "up" : terminal.styled(Style.BAD, "down");
    }

    private String ago(Instant then) {
        long seconds = Duration.between(then, now).toSeconds();
        return seconds < 1 ? "just now" : Durations.format(Duration.ofSeconds(seconds)) + " ago";
    }

    private static String amount(@Nullable Long bytes, @Nullable Double seconds) {
        if (bytes == null || bytes == 0) {
            return bytes == null ? NONE : "nothing";
        }
        return Sizes.format(bytes)
                + (seconds == null ? "" : " (" + Durations.format(Duration.ofMillis(Math.round(seconds * 1000))) + ")");
    }

    private static String orNone(@Nullable Object value) {
        return Objects.toString(value, NONE);
    }

    private static Style styleOf(Problem.Severity severity) {
        return switch (severity) {
            case NOTICE -> Style.BOLD;
            case WARNING -> Style.DOUBTFUL;
            case CRITICAL -> Style.BAD;
        };
    }
}
