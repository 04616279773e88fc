package org.walferry.core.settings;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.List;
import java.util.function.Function;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.constraints.LongRange;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.walferry.core.Failure;

class TypedValuesTest {
    @ParameterizedTest
    @CsvSource({
        "16MB, 16777216",
        "16 MiB, 16777216",
        "16m, 16777216",
        "1.5GB, 1610612736",
        "8kB, 8192",
        "1_000, 1000",
        "0, 0"
    })
    void sizes(String text, long bytes) {
        assertThat(Sizes.parse(text)).isEqualTo(bytes);
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "GB", "-1GB", "1,5GB", "1.5", "10Mbit", "9999999PB"})
    void notSizes(String text) {
        assertThatThrownBy(() -> Sizes.parse(text)).isInstanceOf(Failure.class).hasMessageContaining(text);
    }

    @ParameterizedTest
    @CsvSource({
        "5min, PT5M",
        "5m, PT5M",
        "7 Days, PT168H",
        "1h30m, PT1H30M",
        "1.5h, PT1H30M",
        "250ms, PT0.25S",
        "0, PT0S"
    })
    void durations(String text, Duration duration) {
        assertThat(Durations.parse(text)).isEqualTo(duration);
    }

    @ParameterizedTest
    @CsvSource({
        "7, no unit",
        "6M, minutes or months",
        "-5s, not a length",
        "1h30, not a length",
        "3 months, not a length",
        "99999w, 100 years"
    })
    void notDurations(String text, String cause) {
        assertThatThrownBy(() -> Durations.parse(text))
                .isInstanceOf(Failure.class)
                .hasMessageContaining(cause);
    }

    @Property(seed = "21")
    void aPrintedSizeReadsBackWithinItsRounding(@ForAll @LongRange(max = 1L << 59) long bytes) {
        assertThat(Math.abs(Sizes.parse(Sizes.format(bytes)) - bytes)).isLessThanOrEqualTo(bytes / 20);
    }

    @Property(seed = "22")
    void aPrintedDurationReadsBackWithinItsRounding(@ForAll @LongRange(max = 1L << 40) long millis) {
        assertThat(Durations.parse(Durations.format(Duration.ofMillis(millis))).toMillis())
                .isBetween(millis - millis / 10, millis);
    }

    @Property(tries = 5000, seed = "23")
    void anyTextGivesAValueOrAFailureThatQuotesIt(@ForAll("nearlyValues") String text) {
        List<Function<String, Long>> parsers =
                List.of(Sizes::parse, typed -> Durations.parse(typed).toNanos());
        for (Function<String, Long> parser : parsers) {
            try {
                assertThat(parser.apply(text)).isNotNegative();
            } catch (Failure refused) {
                assertThat(refused.what()).contains(text);
            }
        }
    }

    @Provide
    Arbitrary<String> nearlyValues() {
        return Arbitraries.of("0", "7", "9999999999", ".", ",", "-", "_", " ", "e", "k", "GB", "PiB", "min", "d", "٣")
                .list()
                .ofMaxSize(6)
                .map(parts -> String.join("", parts));
    }

    @ParameterizedTest
    @ValueSource(strings = {"db_1.example.org:7432", "10.0.0.5:1", "[::1]:65535", "[fe80::1%eth0]:7432"})
    void anAddressSurvivesPrinting(String text) {
        assertThat(HostPort.parse(text)).hasToString(text);
    }

    @ParameterizedTest
    @ValueSource(strings = {"db1", "7432", ":7432", "db1:0", "db1:65536", "::1:7432", "http://db1:7432", "a b:1"})
    void notAddresses(String text) {
        assertThatThrownBy(() -> HostPort.parse(text)).isInstanceOf(Failure.class);
    }

    @ParameterizedTest
    @ValueSource(strings = {"7432", ":7432", "*:7432", "[::]:7432"})
    void waysToListenEverywhere(String text) {
        assertThat(HostPort.parseListen(text)).matches(HostPort::isWildcard).returns(7432, HostPort::port);
    }

    @Test
    void strictDecodingNamesTheUnreadableLine() {
        byte[] latin1 = "select 1;\nselect 'é';".getBytes(StandardCharsets.ISO_8859_1);

        assertThatThrownBy(() -> TypedText.decodeStrictly(latin1, "checks.sql"))
                .hasMessageContaining("checks.sql, line 2");
    }
}
