package org.walferry.node.checkup;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.walferry.core.Problem;
import org.walferry.core.checkup.Finding;
import org.walferry.core.checkup.Finding.Verdict;
import org.walferry.core.checkup.ServerFacts;
import org.walferry.core.checkup.ServerRules;
import org.walferry.core.hook.HookScript;
import org.walferry.core.pgconfig.ServerSettings;
import org.walferry.core.pgconfig.ServerSettings.Setting;
import org.walferry.core.postgres.StandbyNames;
import org.walferry.core.settings.TailMode;
import org.walferry.recovery.databases.DatabaseExam;

class RulesTest {
    private static final Path HOME = Path.of("/home");
    private static final ServerRules.Owner WEST = new ServerRules.Owner("west", false, HOME, TailMode.OFF);
    private static final List<String> RULES = List.of("local all all peer", "host all all ::1 reject");

    @Test
    void aSoundStandbyPasses() {
        assertThat(ServerRules.judge(WEST, standby(Map.of(), RULES)))
                .extracting(Finding::verdict)
                .containsOnly(Verdict.OK);
        assertThat(drift(Map.of("port", "5433", "max_connections", "200"), RULES))
                .isEmpty();
    }

    @ParameterizedTest
    @CsvSource({
        "archive_mode, off, FAULT",
        "archive_command, true, FAULT",
        "archive_library, other, FAULT",
        "restore_command, false, FAULT",
        "recovery_prefetch, try, FAULT",
        "recovery_target_timeline, current, FAULT",
        "primary_conninfo, host=east, FAULT",
        "wal_level, minimal, FAULT",
        "recovery_end_command, absent, FAULT",
        "promote_trigger_file, /tmp/go, FAULT",
        "fsync, off, WARNING",
        "archive_timeout, 0, WARNING",
        "synchronous_standby_names, replica, WARNING",
        "wal_log_hints, off, WARNING"
    })
    void aWrongSettingIsNamedWithAFix(String name, String value, Verdict verdict) {
        assertThat(ServerRules.judge(WEST, standby(Map.of(name, value), RULES)))
                .singleElement()
                .satisfies(finding -> {
                    assertThat(finding.verdict()).isEqualTo(verdict);
                    assertThat(finding.fix()).isNotBlank();
                    assertThat(finding.message() + finding.fix()).contains(name);
                });
    }

    @Test
    void driftIsNamedWithoutQuotingText() {
        assertThat(drift(Map.of("max_connections", "99"), RULES))
                .containsExactly("max_connections is 99, below the primary's 100");
        assertThat(drift(Map.of("work_mem", "1"), RULES)).containsExactly("work_mem is 1, and 4096 on the primary");
        assertThat(drift(Map.of("app.token", "hunter2"), RULES))
                .containsExactly("app.token differs from the primary's");
        assertThat(drift(Map.of("ignored", "1"), RULES)).isEmpty();
    }

    @Test
    void accessRulesMustMatchInOrder() {
        assertThat(drift(Map.of(), RULES.subList(0, 1)))
                .singleElement()
                .asString()
                .contains("lacks `host all all ::1 reject`");
        assertThat(drift(Map.of(), List.of(RULES.get(1), RULES.get(0))))
                .singleElement()
                .asString()
                .contains("order");
    }

    @Test
    void anOptionOnTheCommandLineIsNamedAndOnlyItsRemovalIsPrescribed() {
        Map<String, Setting> settings = new HashMap<>(standby(Map.of(), RULES).settings());
        settings.put("restore_command", new Setting("false", "", true, true, false, "on the server's command line"));

        Problem problem =
                ServerRules.overridden(WEST, new ServerSettings(settings)).orElseThrow();

        assertThat(problem.severity()).isEqualTo(Problem.Severity.CRITICAL);
        assertThat(problem.message()).contains("restore_command", "command line");
        assertThat(problem.fix()).contains("without restore_command").doesNotContain("agent");
    }

    @Test
    void aStandbyThatWouldNotFeedThePrimarysOtherToolGetsAWarning() {
        ServerFacts chained =
                standby(Map.of("archive_command", "push %p && " + HookScript.archiveCommand(HOME)), RULES);
        assertThat(new Drift("west", standby(Map.of(), RULES), chained, Set.of()).judge())
                .filteredOn(finding -> finding.verdict() != Verdict.OK)
                .singleElement()
                .satisfies(finding -> assertThat(finding.verdict()).isEqualTo(Verdict.WARNING));
        assertThat(new Drift("west", chained, chained, Set.of()).judge())
                .extracting(Finding::verdict)
                .containsOnly(Verdict.OK);
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {"*|localhost|WARNING", "10.0.0.1|127.0.0.1, ::1|WARNING", "*|10.0.0.2|OK", "localhost|127.0.0.1|OK"
            })
    void aStandbyThatNoClientCouldReachGetsAWarning(String primarys, String own, Verdict verdict) {
        ServerFacts primary = standby(Map.of("listen_addresses", primarys), RULES);
        assertThat(new Drift("west", standby(Map.of("listen_addresses", own), RULES), primary, Set.of()).judge())
                .filteredOn(finding -> finding.check().equals("drift"))
                .extracting(Finding::verdict)
                .containsExactly(verdict);
    }

    @Test
    void databasesAreAtFaultOnlyWhereAFailoverWouldMakeThemWorse() {
        List<DatabaseExam.Issue> broken = List.of(new DatabaseExam.Issue(DatabaseExam.Kind.UNUSABLE, "no", "mend"));
        DatabaseExam.Result west = new DatabaseExam.Result(1, broken, Map.of("libc", "2.36"));
        List<Finding> own = DatabaseRules.judge("west", false, west);
        DatabaseExam.Result older = new DatabaseExam.Result(1, List.of(), Map.of("libc", "2.24"));

        assertThat(DatabaseRules.compare("west", own, west, west, Set.of()))
                .extracting(Finding::verdict)
                .containsExactly(Verdict.WARNING);
        assertThat(DatabaseRules.compare("west", own, west, older, Set.of()))
                .allMatch(finding -> finding.verdict() == Verdict.FAULT)
                .extracting(Finding::check)
                .containsExactly("databases", "collation");
        assertThat(DatabaseRules.compare("west", own, west, older, Set.of("collation")))
                .isEqualTo(own);
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {"a, b|1", "*|1", "2 (a, b)|2", "ANY 3(a, b, c)|3", "first 2 (a, b)|2", "2|1"})
    void theNumberOfSynchronousStandbysIsRead(String names, int needed) {
        assertThat(StandbyNames.needed(names)).isEqualTo(needed);
    }

    @Test
    void aSlowAnswerIsNoWrongClock() {
        assertThat(Checkup.judgeClock("west", 0, 9000, 10_000).verdict()).isEqualTo(Verdict.OK);
        assertThat(Checkup.judgeClock("west", 0, 9000, 10).verdict()).isEqualTo(Verdict.FAULT);
        assertThat(Checkup.judgeClock("west", 9000, 0, 9010).verdict()).isEqualTo(Verdict.FAULT);
    }

    private static List<String> drift(Map<String, String> changes, List<String> rules) {
        return new Drift("west", standby(changes, rules), standby(Map.of(), RULES), Set.of("ignored"))
                .judge().stream()
                        .filter(finding -> finding.verdict() == Verdict.FAULT)
                        .map(Finding::message)
                        .toList();
    }

    private static ServerFacts standby(Map<String, String> changes, List<String> rules) {
        Map<String, String> values = new HashMap<>(Map.of(
                "archive_command",
                HookScript.archiveCommand(HOME),
                "restore_command",
                HookScript.restoreCommand(HOME),
                "recovery_target_timeline",
                "latest",
                "work_mem",
                "4096"));
        List.of("archive_mode", "fsync", "full_page_writes", "wal_log_hints").forEach(name -> values.put(name, "on"));
        List.of("connections", "worker_processes", "wal_senders", "prepared_transactions", "locks_per_transaction")
                .forEach(name -> values.put("max_" + name, "100"));
        values.putAll(changes);
        Map<String, Setting> settings = new HashMap<>();
        values.forEach(
                (name, value) -> settings.put(name, new Setting(value, "", !value.matches("\\d+"), true, false, null)));
        return new ServerFacts(true, settings, rules, List.of());
    }
}
