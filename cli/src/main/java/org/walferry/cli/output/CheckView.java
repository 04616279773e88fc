package org.walferry.cli.output;

import java.util.Locale;
import org.walferry.cli.output.Terminal.Style;
import org.walferry.core.checkup.Finding;
import org.walferry.node.checkup.Checkup;

/** A check's report for people: one row for each finding, and the verdict. */
public final class CheckView {
    private CheckView() {}

    public static String render(Checkup.Report report, Terminal terminal) {
        Table table = new Table("MEMBER", "CHECK", "RESULT", "");
        for (Finding finding : report.findings()) {
            Style style = switch (finding.verdict()) {
                case OK -> Style.PLAIN;
                case WARNING -> Style.DOUBTFUL;
                case FAULT -> Style.BAD;
            };
            table.row(
                    style,
                    finding.member(),
                    finding.check(),
                    finding.verdict().name().toLowerCase(Locale.ROOT),
                    finding.message());
            if (finding.fix() != null) {
                table.row("", "", "", "fix: " + finding.fix());
            }
        }
        long faults = report.findings().stream()
                .filter(finding -> finding.verdict() == Finding.Verdict.FAULT)
                .count();
        String verdict = report.ok()
                ? terminal.styled(Style.GOOD, "No faults.")
                : terminal.styled(Style.BAD, Words.count(faults, "fault") + ".");
        String trip = report.roundTripMillis() == null
                ? "No segment made the round trip."
                : "A segment made the round trip in " + report.roundTripMillis() + " ms.";
        return table.render(terminal) + "\n" + verdict + " " + trip + "\n";
    }
}
