package org.walferry.core.settings;

import java.nio.file.Path;
import java.time.Duration;
import java.util.Optional;
import java.util.function.Function;

/**
 * The settings of automatic failover.
 *
 * @param countsTail whether a standby's lag counts the open segment too
 * @param etcd empty unless {@code auto}
 */
public record FailoverSettings(
        Duration after, Duration maxLoss, boolean countsTail, int priority, Optional<EtcdSettings> etcd) {
    private static final Duration LEAST_AFTER = Duration.ofSeconds(4);
    private static final Duration MOST_AFTER = Duration.ofHours(1);

    private enum Mode {
        MANUAL,
        AUTO
    }

    public boolean auto() {
        return etcd.isPresent();
    }

    static FailoverSettings of(Path home, Function<Setting, Typed> typed, TailMode tail) {
        Typed mode = typed.apply(Setting.FAILOVER);
        Typed wait = typed.apply(Setting.FAILOVER_AFTER);
        Typed loss = typed.apply(Setting.FAILOVER_MAX_LOSS);
        Duration after = wait.as(Durations::parse);
        if (after.compareTo(LEAST_AFTER) < 0 || after.compareTo(MOST_AFTER) > 0) {
            throw wait.refused("\"" + wait.text() + "\" is not allowed", "use 4s to 1h");
        }
        Optional<Duration> maxLoss =
                loss.text().strip().equalsIgnoreCase("off") ? Optional.empty() : Optional.of(loss.as(Durations::parse));
        if (maxLoss.filter(it -> it.compareTo(Duration.ofSeconds(1)) < 0).isPresent()) {
            throw loss.refused(
                    "a standby is measured once a second", "use 1s or more; to lose nothing, set tail = \"sync\"");
        }
        Optional<EtcdSettings> etcd = EtcdSettings.of(home, typed);
        boolean auto = (mode.isOff() ? Mode.MANUAL : mode.asOneOf(Mode.values())) == Mode.AUTO;
        if (auto && etcd.isEmpty()) {
            throw mode.refused(
                    "auto needs an etcd",
                    "set etcd_endpoints, such as \"https://etcd1:2379,https://etcd2:2379,https://etcd3:2379\"");
        }
        return new FailoverSettings(
                after,
                maxLoss.orElse(Durations.parse(Setting.FAILOVER_MAX_LOSS.defaultText())),
                maxLoss.isPresent() && tail != TailMode.OFF,
                typed.apply(Setting.FAILOVER_PRIORITY).asNumber(0, 1000),
                etcd.filter(it -> auto));
    }
}
