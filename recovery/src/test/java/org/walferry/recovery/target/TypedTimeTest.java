package org.walferry.recovery.target;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.time.Instant;
import java.time.ZoneId;
import java.time.temporal.ChronoUnit;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.Chars;
import net.jqwik.api.constraints.LongRange;
import net.jqwik.api.constraints.NumericChars;
import net.jqwik.api.constraints.StringLength;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.walferry.core.Failure;

class TypedTimeTest {
    private static final ZoneId BERLIN = ZoneId.of("Europe/Berlin");
    private static final Instant MEANT = Instant.parse("2026-03-14T14:09:00Z");

    @ParameterizedTest
    @ValueSource(
            strings = {
                "2026-03-14T14:09:00Z",
                "2026-03-14t14:09z",
                "20260314T140900Z",
                "2026-03-14 15:09:00+01",
                " 2026-03-14  15:09 +0100 ",
                "2026-03-14 19:39:00.000+05:30",
                "2026-03-14T09:09:00,0-05",
                "2026-03-14 14:09:00 UTC",
                "2026-03-14 10:09 america/new_york",
                "2026-03-14T15:09+01:00[Europe/Berlin]",
                "2026/03/14 3:09 PM CET",
                "03/14/2026 15:09:00 CET",
                "14.03.2026 15:09:00.00 CET",
                "Sat Mar 14 07:09:00 2026 PDT",
                "Sat 14 Mar 15:09:00 2026 CET",
                "Sat Mar 14 14:09:00 UTC 2026",
                "Sat Mar 14 02:09:00 PM UTC 2026",
                "Sat, 14 Mar 2026 15:09:00 +0100",
                "March 14, 2026 14:09 GMT",
                "'2026-03-14 14:09+00'"
            })
    void readsATimeWithItsZone(String text) {
        assertThat(TypedTime.parse(text, ZoneId.of("Asia/Tokyo"))).isEqualTo(new TypedTime(MEANT, null));
    }

    @Test
    void saysWhichZoneItAssumed() {
        assertThat(TypedTime.parse("2026-03-14 15:09", BERLIN)).isEqualTo(new TypedTime(MEANT, BERLIN));
        assertThat(TypedTime.parse("2026-03-14", BERLIN).instant()).isEqualTo("2026-03-13T23:00:00Z");
    }

    @ParameterizedTest
    @CsvSource({
        "03/04/2026 10:00, could be swapped",
        "2026-10-25 02:30, happen twice",
        "2026-11-01 01:30 America/New_York, happen twice",
        "2026-03-29 02:30, skipped it",
        "2026-02-30 10:00, not a time that exists",
        "2026-03-14 25:00, not a time that exists",
        "2026-03-14 10:00 IST, short for several",
        "2026-03-14 10:00 UTC+2, other way round",
        "2026-03-14 10:00+25, not an offset",
        "2026-03-14 10, cannot read",
        "yesterday, cannot read"
    })
    void refusesWithTheCause(String text, String cause) {
        assertThatThrownBy(() -> TypedTime.parse(text, BERLIN))
                .isInstanceOf(Failure.class)
                .hasMessageContaining(cause);
    }

    @Property(seed = "1")
    void readsBackWhatIsPrintedAndHandedToPostgres(
            @ForAll @LongRange(min = 0, max = 4_000_000_000_000_000L) long micros) {
        Instant time = Instant.EPOCH.plus(micros, ChronoUnit.MICROS);
        Target target = Target.time(time, true);

        assertThat(target.value()).endsWith("+00");
        assertThat(target.asTime()).isEqualTo(time);
        assertThat(TypedTime.parse(target.value(), BERLIN).instant()).isEqualTo(time);
    }

    @Property(seed = "2")
    void anyOtherEndingGivesATimeNearbyOrAMessage(
            @ForAll @NumericChars @Chars({' ', ':', '-', '+', '.', 'Z', 'T', '['}) @StringLength(max = 12)
                    String ending) {
        try {
            assertThat(TypedTime.parse("2026-03-14 1" + ending, BERLIN).instant())
                    .isBetween(MEANT.minus(2, ChronoUnit.DAYS), MEANT.plus(2, ChronoUnit.DAYS));
        } catch (Failure refused) {
            assertThat(refused.fix()).isNotBlank();
        }
    }
}
