package org.walferry.core.wal;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.core.Failure;

/** The refusals. What the fields hold is checked against real servers of each major, in the e2e module. */
class ControlFileTest {
    @TempDir
    Path pgdata;

    @Test
    void anUnknownMajorIsRefusedByName() throws IOException {
        write("20\n", 2000);

        assertThatThrownBy(() -> ControlFile.read(pgdata)).hasMessageContainingAll("PostgreSQL 20", "14 to 19");
    }

    @Test
    void anUnknownLayoutIsNotGuessedAt() throws IOException {
        write("19\n", 1901);

        assertThatThrownBy(() -> ControlFile.read(pgdata)).hasMessageContainingAll("version 1901", "1905");
    }

    @Test
    void aWrongChecksumIsDamage() throws IOException {
        write("15\n", 1300);

        assertThatThrownBy(() -> ControlFile.read(pgdata)).hasMessageContaining("checksum does not match");
    }

    @Test
    void anotherDirectoryIsNotADataDirectory() {
        assertThatThrownBy(() -> ControlFile.read(pgdata))
                .isInstanceOf(Failure.class)
                .hasMessageContaining("no PG_VERSION");
    }

    private void write(String major, int controlVersion) throws IOException {
        Files.writeString(pgdata.resolve("PG_VERSION"), major);
        Files.write(
                Files.createDirectory(pgdata.resolve("global")).resolve("pg_control"),
                ByteBuffer.allocate(8192)
                        .order(ByteOrder.nativeOrder())
                        .putInt(8, controlVersion)
                        .array());
    }
}
