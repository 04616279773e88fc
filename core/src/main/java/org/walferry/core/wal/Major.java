package org.walferry.core.wal;

import java.util.Arrays;
import java.util.Optional;
import org.walferry.core.Failure;

/** Everything in the binary formats that differs between PostgreSQL's major versions. */
enum Major {
    V14(14, 0xD10D, 8, 12, new ControlLayout(1300, 136, 176, 224, 252, 288)),
    V15(15, 0xD110, 8, 12, new ControlLayout(1300, 136, 176, 224, 252, 288)),
    V16(16, 0xD113, 8, 12, new ControlLayout(1300, 136, 176, 224, 252, 288)),
    V17(17, 0xD116, 8, 12, new ControlLayout(1700, 136, 176, 224, 252, 288)),
    V18(18, 0xD118, 8, 16, new ControlLayout(1800, 136, 176, 224, 252, 292)),
    V19(19, 0xD122, 4, 16, new ControlLayout(1905, 144, 184, 236, 268, 308));

    /** The version of {@code pg_control}, and the offsets of the fields that have moved. */
    record ControlLayout(
            int version, int minRecoveryPoint, int walLogHints, int walPageSize, int checksumVersion, int crc) {}

    final int number;
    final int pageMagic;

    /** The page flag that says a crash cut the record that should have continued here. */
    final int abandonedFlag;

    /** The size of one dropped-statistics entry in a commit or abort record. */
    final int statisticsItemBytes;

    @SuppressWarnings("ImmutableEnumChecker") // A record of ints.
    final ControlLayout control;

    Major(int number, int pageMagic, int abandonedFlag, int statisticsItemBytes, ControlLayout control) {
        this.number = number;
        this.pageMagic = pageMagic;
        this.abandonedFlag = abandonedFlag;
        this.statisticsItemBytes = statisticsItemBytes;
        this.control = control;
    }

    static Major of(int number) {
        return named(Integer.toString(number));
    }

    /** The major that a {@code PG_VERSION} file names. */
    static Major named(String version) {
        Major[] known = values();
        return Arrays.stream(known)
                .filter(major -> Integer.toString(major.number).equals(version))
                .findFirst()
                .orElseThrow(() -> new Failure(
                        "PostgreSQL %s is not supported: this Walferry reads versions %d to %d"
                                .formatted(version, known[0].number, known[known.length - 1].number),
                        "use one of those versions, or a release of Walferry that knows this one"));
    }

    static Optional<Major> withPageMagic(int magic) {
        return Arrays.stream(values()).filter(major -> major.pageMagic == magic).findFirst();
    }
}
