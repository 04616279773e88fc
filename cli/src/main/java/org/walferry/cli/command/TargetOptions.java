package org.walferry.cli.command;

import java.time.ZoneId;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.walferry.core.wal.Lsn;
import org.walferry.recovery.target.Target;
import org.walferry.recovery.target.TypedTime;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Spec;

/** The options that say where a recovery stops. */
final class TargetOptions {
    @Option(names = "--time", paramLabel = "T", description = "Stop at this time, such as '2026-03-14 15:09:26+01'.")
    @Nullable
    String time;

    @Option(names = "--xid", paramLabel = "X", description = "Stop at the end of this transaction.")
    @Nullable
    String xid;

    @Option(names = "--lsn", paramLabel = "L", description = "Stop at this WAL position.")
    @Nullable
    String lsn;

    @Option(names = "--name", paramLabel = "RESTORE_POINT", description = "Stop at this restore point.")
    @Nullable
    String name;

    @Option(names = "--immediate", description = "Stop as soon as the data is consistent.")
    boolean immediate;

    @Option(names = "--exclusive", description = "Stop just before the target, not just after it.")
    boolean exclusive;

    @Spec(Spec.Target.MIXEE)
    CommandSpec spec;

    /** Empty if none was given. Says so on standard output if a time had no zone. */
    Optional<Target> parse() {
        long given = Stream.of(time, xid, lsn, name).filter(Objects::nonNull).count() + (immediate ? 1 : 0);
        if (given > 1) {
            throw new ParameterException(
                    spec.commandLine(), "give only one of --time, --xid, --lsn, --name and --immediate");
        }
        if (exclusive && (given == 0 || immediate)) {
            throw new ParameterException(spec.commandLine(), "--exclusive needs --time, --xid, --lsn or --name");
        }
        if (time != null) {
            return Optional.of(parseTime(time));
        } else if (xid != null) {
            return Optional.of(Target.xid(xid, !exclusive));
        } else if (lsn != null) {
            return Optional.of(Target.lsn(Lsn.parse(lsn.strip()), !exclusive));
        } else if (name != null) {
            return Optional.of(Target.name(name));
        }
        return immediate ? Optional.of(Target.immediate()) : Optional.empty();
    }

    private Target parseTime(String text) {
        TypedTime typed = TypedTime.parse(text, ZoneId.systemDefault());
        if (typed.assumedZone() != null) {
            System.out.println("The time has no zone, so this host's is taken, " + typed.assumedZone() + ": "
                    + Target.format(typed.instant()) + ".");
        }
        return Target.time(typed.instant(), !exclusive);
    }
}
