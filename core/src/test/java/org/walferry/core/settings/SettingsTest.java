package org.walferry.core.settings;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Predicate;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.walferry.core.Failure;

class SettingsTest {
    private static final String CLEAN = "required_copies = 2\ntail = \"off\"\nfence_command = \"ssh é 'x' # y\"\n";

    @TempDir
    Path home;

    @Test
    void theDefaultsNeedNoFile() throws IOException {
        Settings settings = Settings.load(home, Map.of());

        assertThat(settings)
                .returns(home.resolve("archive"), Settings::archiveDir)
                .returns(home.resolve("promote.trigger"), Settings::triggerFile)
                .returns(1, Settings::requiredCopies)
                .returns(20L << 30, Settings::backlogLimit)
                .returns(WhenBacklogFull.HOLD, Settings::whenBacklogFull)
                .returns(1L << 30, Settings::minFreeSpace)
                .returns(TailMode.ASYNC, Settings::tail)
                .returns(Duration.ZERO, Settings::applyDelay)
                .returns(Optional.of(Duration.ofDays(7)), Settings::backupEvery)
                .returns(2, Settings::keepBackups)
                .returns(Optional.empty(), Settings::keepFor)
                .returns(Optional.empty(), Settings::httpListen)
                .returns(Optional.empty(), Settings::fenceCommand);
    }

    @Test
    void theTemplateChangesNothingEvenWithEveryLineUncommented() throws IOException {
        Settings defaults = Settings.load(home, Map.of());
        String uncommented = Settings.template().replaceAll("(?m)^# (\\w+ = )", "$1");

        assertThat(load(Settings.template())).isEqualTo(defaults);
        assertThat(load(uncommented)).isEqualTo(defaults);
        assertThat(org.tomlj.Toml.parse(uncommented).keySet()).hasSize(Setting.values().length);
    }

    @Test
    void everyKeySetsTheComponentOfItsName() throws Exception {
        Settings defaults = load("");
        for (Setting setting : Setting.values()) {
            if (setting.key().matches("(failover|etcd).*")) {
                continue; // FailoverSettingsTest has these.
            }
            String value = switch (setting) {
                case LISTEN, HTTP_LISTEN -> "h:1";
                case WHEN_BACKLOG_FULL -> "drop";
                case WHEN_REPLACED -> "read-only";
                case TAIL -> "sync";
                case REPLAY -> "live";
                case APPLY_DELAY, BACKUP_EVERY, KEEP_FOR, DRILL_EVERY, COMMAND_TIMEOUT -> "9s";
                default -> "3";
            };
            Settings changed = load(setting.key() + " = " + value);
            for (java.lang.reflect.RecordComponent component : Settings.class.getRecordComponents()) {
                boolean same = component
                        .getAccessor()
                        .invoke(changed)
                        .equals(component.getAccessor().invoke(defaults));
                assertThat(same)
                        .as("%s after setting %s", component.getName(), setting)
                        .isEqualTo(Setting.named(component.getName()).orElseThrow() != setting);
            }
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"})
    void encodingsAndLineEndsDoNotMatter(String encoding) throws IOException {
        Settings clean = load(CLEAN);
        assertThat(clean.fenceCommand()).contains("ssh é 'x' # y");

        for (String text : List.of(
                CLEAN,
                "\uFEFF" + CLEAN.replace("\n", "\r\n"),
                CLEAN.replace('\n', '\r').strip())) {
            assertThat(load(text.getBytes(Charset.forName(encoding)))).isEqualTo(clean);
        }
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "REQUIRED_COPIES=2\nTail=OFF",
                "required-copies = \"2\"\ntail = false",
                "\t\"required_copies\"\u00A0=\u00A0'2' # two\ntail = off   # classic",
                "requiredCopies = \"\\u0032\"\ntail = \"\"\"\noff\"\"\""
            })
    void spellingsWithOneMeaningReadTheSame(String text) throws IOException {
        assertThat(load(text)).isEqualTo(load("required_copies = 2\ntail = \"off\""));
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            requierd_copies = 1          | did you mean required_copies?
            bandwidth = 1MB              | did you mean bandwidth_limit?
            [walferry]                   | no [sections]
            ~~~toml                      | neither a setting nor a comment
            tail: sync                   | neither a setting nor a comment
            tail = on                    | one of off, async, sync
            tail = "sync                 | missing quote
            tail = “sync”                | typographic quotes
            tail =                       | no value
            Keep-Backups = 4             | already set at
            keep_for = 7                 | no unit
            compression_level = 1.5      | from 1 to 19
            bandwidth_limit = 100Mb/s    | looks like bits
            apply_delay = 30d            | 24d or less
            archive_dir = ""             | cannot be empty
            listen = off                 | not an address
            command_timeout = 0          | cannot be off
            """)
    void aMistakeIsNamedWithItsLine(String line, String cause) {
        assertThatThrownBy(() -> load("keep_backups = 3\n" + line + "\n"))
                .isInstanceOf(Failure.class)
                .hasMessageContainingAll("walferry.toml, line 2", cause);
    }

    @ParameterizedTest
    @ValueSource(strings = {"on", "true", "yes", "ON", "True", "\"on\"", "'Yes'"})
    void noSettingTakesOnForAValue(String word) {
        for (Setting setting : Setting.values()) {
            if (!(setting.isCommand() && word.equalsIgnoreCase("true"))) {
                assertRefusedWithItsLine(setting, word);
            }
        }
    }

    @Test
    void trueAndFalseAreCommandsAndAnArchiveCalledOnStillOpens() throws IOException {
        assertThat(load("fence_command = true").fenceCommand()).contains("true");
        assertThat(load("fence_command = false").fenceCommand()).contains("false");
        Path archive = Files.createDirectory(home.resolve("on"));
        assertThat(load("archive_dir = on").archiveDir()).isEqualTo(archive);
    }

    @ParameterizedTest
    @ValueSource(strings = {"off", "false", "no", "none", "OFF", "False", "\"no\""})
    void offSwitchesOffWhatCanBeOffAndIsRefusedElsewhere(String word) throws IOException {
        for (Setting setting : Setting.values()) {
            Predicate<Settings> isOff = switch (setting) {
                case TAIL -> read -> read.tail() == TailMode.OFF;
                case MIN_FREE_SPACE -> read -> read.minFreeSpace() == 0;
                case BANDWIDTH_LIMIT -> read -> read.bandwidthLimit().isEmpty();
                case APPLY_DELAY -> read -> read.applyDelay().isZero();
                case BACKUP_EVERY -> read -> read.backupEvery().isEmpty();
                case KEEP_FOR -> read -> read.keepFor().isEmpty();
                case DRILL_EVERY -> read -> read.drillEvery().isEmpty();
                case HTTP_LISTEN -> read -> read.httpListen().isEmpty();
                case FAILOVER,
                        ETCD_ENDPOINTS,
                        ETCD_CA_FILE,
                        ETCD_CERT_FILE,
                        ETCD_KEY_FILE,
                        ETCD_USER,
                        ETCD_PASSWORD_FILE -> load("")::equals;
                // "none" might mean that nothing may be lost.
                case FAILOVER_MAX_LOSS ->
                    word.equalsIgnoreCase("off") ? read -> !read.failover().countsTail() : null;
                default -> setting.isCommand() ? load("")::equals : null;
            };
            if (setting.isCommand() && word.equalsIgnoreCase("false")) {
                assertThat(load(setting.key() + " = " + word))
                        .as("%s is a command that fails", setting)
                        .isNotEqualTo(load(""));
            } else if (isOff == null) {
                assertRefusedWithItsLine(setting, word);
            } else {
                assertThat(load(setting.key() + " = " + word)).as("%s", setting).matches(isOff);
            }
        }
    }

    private void assertRefusedWithItsLine(Setting setting, String word) {
        assertThatThrownBy(() -> load("\n" + setting.key() + " = " + word), "%s = %s", setting.key(), word)
                .isInstanceOf(Failure.class)
                .hasMessageContaining("walferry.toml, line 2: " + setting.key() + ": ");
    }

    @Test
    void aLegacyCodePageMattersOnlyInAValue() throws IOException {
        assertThat(load("# café\nkeep_backups = 5".getBytes(StandardCharsets.ISO_8859_1))
                        .keepBackups())
                .isEqualTo(5);
        assertThatThrownBy(() -> load("archive_dir = '/café'".getBytes(StandardCharsets.ISO_8859_1)))
                .hasMessageContainingAll("line 1", "save the file as UTF-8");
    }

    @Test
    void aNoBreakSpaceInACommandIsRefusedUnlessItIsSpelledOut() throws IOException {
        assertThatThrownBy(() -> load("fence_command = \"ssh\u00A0old poweroff\""))
                .hasMessageContainingAll("line 1", "no-break space");
        assertThat(load("fence_command = \"a\\u00A0b\"").fenceCommand()).contains("a\u00A0b");
        assertThat(load("fence_command = \"say 'a\u00A0b'\"").fenceCommand()).contains("say 'a\u00A0b'");
    }

    @Test
    void falseIsACommandThatFailsAndNotTheAbsenceOfOne() throws IOException {
        assertThat(load("fence_command = \"false\"").fenceCommand()).contains("false");
    }

    @Test
    void theEnvironmentOverridesTheFileAndIsNamedWhenWrong() throws IOException {
        load("tail = sync\nbandwidth_limit = 1MB/s");

        assertThat(Settings.load(home, Map.of("WALFERRY_BANDWIDTH_LIMIT", "2kB"))
                        .bandwidthLimit())
                .hasValue(2048);
        assertThatThrownBy(() -> Settings.load(home, Map.of("WALFERRY_REQUIRED_COPIES", "0")))
                .hasMessageContainingAll("line 1", "sync waits for required_copies", "WALFERRY_REQUIRED_COPIES");
    }

    @Property(tries = 2000, seed = "24")
    void anyFileGivesKeysOrAFailureWithItsLine(@ForAll("nearlySettings") String text) {
        try {
            assertThat(SettingsFile.parse("f", text).keySet()).isSubsetOf(Setting.TAIL);
        } catch (Failure refused) {
            assertThat(refused.what()).startsWith("f, line ");
        }
    }

    @Provide
    Arbitrary<String> nearlySettings() {
        return Arbitraries.of(
                        "tail = ",
                        "tail = \"",
                        "=",
                        "\"",
                        "'",
                        "\"\"\"",
                        "\\",
                        "\\u",
                        "#",
                        "\n",
                        "[",
                        " ",
                        "x",
                        "\0",
                        "\u2028")
                .list()
                .ofMaxSize(7)
                .map(parts -> String.join("", parts));
    }

    private Settings load(String text) throws IOException {
        return load(text.getBytes(StandardCharsets.UTF_8));
    }

    private Settings load(byte[] bytes) throws IOException {
        Files.write(home.resolve(Settings.FILE_NAME), bytes);
        return Settings.load(home, Map.of());
    }
}
