package org.walferry.recovery.replay;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.recovery.replay.TriggerFile.Word;

class TriggerFileTest {
    @TempDir
    Path home;

    private Word read(byte[] content) throws Exception {
        return new TriggerFile(Files.write(home.resolve("promote.trigger"), content)).read();
    }

    private Word read(String content) throws Exception {
        return read(content.getBytes(StandardCharsets.UTF_8));
    }

    @Test
    void caseBlanksLineEndsAndAByteOrderMarkDoNotMatter() throws Exception {
        for (String smart : List.of("", "\n", " \r\n", "smart", "SMART\r\n", "\uFEFF", "\uFEFF Smart \n")) {
            assertThat(read(smart)).as(smart).isEqualTo(Word.SMART);
        }
        assertThat(read("\tFast\r\n")).isEqualTo(Word.FAST);
        assertThat(read("\uFEFFfast\r\n".getBytes(StandardCharsets.UTF_16LE))).isEqualTo(Word.FAST);
    }

    @Test
    void anythingElseIsNotAnOrder() throws Exception {
        for (String other : List.of("fas", "smart fast", "no", "fast" + " ".repeat(2000))) {
            assertThat(read(other)).isEqualTo(Word.UNCLEAR);
        }
        assertThat(new TriggerFile(home).read()).isEqualTo(Word.UNCLEAR);
        assertThat(new TriggerFile(home.resolve("absent")).read()).isEqualTo(Word.NONE);
    }
}
