package org.walferry.recovery.drill;

import static java.nio.charset.StandardCharsets.UTF_16;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class SqlChecksTest {
    @TempDir
    Path dir;

    @Test
    void splitsOnlyWhereAStatementEnds() {
        String script = """
        -- first; a comment
        select ';' = $x$;$x$;
        /* second; */ do $$ begin perform 1; end $$;
        select '{}'::jsonb ? 'a'
        """;

        assertThat(SqlChecks.parse(script).statements())
                .containsExactly("select ';' = $x$;$x$", "do $$ begin perform 1; end $$", "select '{}'::jsonb ? 'a'");
    }

    @Test
    void readsAFileAsWindowsSavesIt() throws IOException {
        Path file = Files.writeString(dir.resolve("checks.sql"), "select 'é';\r\nselect 2;\r\n", UTF_16);

        assertThat(SqlChecks.read(file).statements()).containsExactly("select 'é'", "select 2");
    }

    @Test
    void aFileThatChecksNothingIsRefused() throws IOException {
        Path file = Files.writeString(dir.resolve("checks.sql"), "-- select false;\n;\n");

        assertThatThrownBy(() -> SqlChecks.read(file)).hasMessageContaining("no SQL statement");
    }
}
