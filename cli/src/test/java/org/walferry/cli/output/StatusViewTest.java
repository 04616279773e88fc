package org.walferry.cli.output;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Instant;
import org.junit.jupiter.api.Test;
import org.walferry.core.status.Statuses;

class StatusViewTest {
    @Test
    void showsARowForEachMemberInHumanUnits() {
        assertThat(render("", Terminal.PLAIN))
                .startsWith("east: primary, timeline 2, shipping\n")
                .containsPattern("\neast +primary +shipping +0/5000000 ")
                .containsPattern("\nwest +standby +replaying +0/4000000 +0/3000000 +16 MiB \\(1.5 s\\) +3 s ago\n")
                .contains("would lose 16 MiB (1.5 s)", "disk full in 2 h", "passed 1 h ago")
                .endsWith("warning slow: it is slow in /srv\n  fix: wait\n")
                .doesNotContain("\033");
    }

    @Test
    void saysSinceWhenItCannotTellWhatAFailoverWouldLose() {
        assertThat(render("exposure: {known: false, unknown_since: '2030-01-01T11:55:00Z'}", Terminal.PLAIN))
                .contains("not known since 5 min ago");
    }

    @Test
    void putsTheWorstProblemFirstAndInRed() {
        String problems =
                "problems: [{code: a, severity: notice, message: m, fix: f}, {code: b, severity: critical, message: m, fix: f}]";
        assertThat(render(problems, new Terminal(true, true))).containsSubsequence("\033[31mcritical b", "notice a");
    }

    @Test
    void showsOnlyThePromotionThatMadeThisNodeThePrimary() {
        String report =
                "last_promotion: {mode: smart, timeline: 2, fork_lsn: '0/1', writable_at: '2030-01-01T11:00:00Z', notes: []}";
        assertThat(render(report, Terminal.PLAIN)).contains("Promoted");
        assertThat(render(report + ", role: standby, primary: west, timeline: 3", Terminal.PLAIN))
                .doesNotContain("Promoted");
        assertThat(render(report + ", timeline: 3", Terminal.PLAIN)).doesNotContain("Promoted");
    }

    private static String render(String changes, Terminal terminal) {
        return new StatusView(Statuses.with(changes), Instant.parse("2030-01-01T12:00:00Z"), terminal).render();
    }
}
