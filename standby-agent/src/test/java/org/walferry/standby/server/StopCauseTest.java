package org.walferry.standby.server;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Optional;
import org.junit.jupiter.api.Test;

class StopCauseTest {
    private static final String DEATH = """
            [71] FATAL:  no free slot
            [71] HINT:  Increase it.
            [71] CONTEXT:  WAL redo at 0/3000028
            [70] LOG:  startup process (PID 71) exited with exit code 1
            [80] FATAL:  the database system is in recovery mode
            [70] LOG:  database system is shut down
            """;

    @Test
    void theStartupProcessIsQuotedAndNoSession() {
        String withASessionBetween = DEATH.replace("[70] LOG:  startup", "[79] FATAL:  no role\n[70] LOG:  startup");

        assertThat(causeIn(withASessionBetween)).contains("FATAL: no free slot (HINT: Increase it.)");
        assertThat(causeIn(DEATH.replaceAll("\\[\\d+] ", ""))).contains("FATAL: no free slot (HINT: Increase it.)");
    }

    @Test
    void anEarlierDeathIsNotTheCause() {
        assertThat(causeIn(DEATH + "[90] LOG:  starting PostgreSQL 15.1")).isEmpty();
        assertThat(causeIn(DEATH + "[90] LOG:  received fast shutdown request")).isEmpty();
    }

    @Test
    void aProcessThatWasKilledHasNoLastWords() {
        assertThat(causeIn("""
                [79] FATAL:  no role
                [71] LOG:  restored log file
                [70] LOG:  startup process (PID 71) was terminated by signal 9: Killed
                """)).contains("startup process (PID 71) was terminated by signal 9: Killed");
    }

    private static Optional<String> causeIn(String log) {
        return StopCause.in(log.lines().toList());
    }
}
