package org.walferry.core.settings;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class UnknownVariablesTest {
    @ParameterizedTest
    @CsvSource({
        "WALFERRY_TAILL, WALFERRY_TAIL",
        "WALFERRY_tail, WALFERRY_TAIL",
        "walferry_tail, WALFERRY_TAIL",
        "WALFERRY_KEEP_BACKUP, WALFERRY_KEEP_BACKUPS",
        "WALFERRY_JAVA_OPTIONS, WALFERRY_JAVA_OPTS",
        "WALFERRY_HOMEDIR, WALFERRY_HOME"
    })
    void suggestsTheNearest(String typed, String meant) {
        assertThat(UnknownVariables.warnings(Set.of(typed)))
                .singleElement()
                .asString()
                .startsWith(typed)
                .endsWith(meant + "?");
    }

    @Test
    void saysNothingOfOursOrOfOtherPrograms() {
        assertThat(UnknownVariables.warnings(
                        Set.of("WALFERRY_TAIL", "WALFERRY_HOME", "WALFERRY_JAVA_OPTS", "WALFERRY", "PGPORT")))
                .isEmpty();
    }
}
