package org.walferry.primary.stepdown;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.home.FormerPrimary;
import org.walferry.core.home.Home;
import org.walferry.core.home.Homes;
import org.walferry.core.home.Role;
import org.walferry.core.powerloss.PowerLossScenario;

/** One primary's switchover is called off, and another's goes through. The steps are in {@link Handover}'s order. */
class HandoverPowerLossTest extends PowerLossScenario {
    private static final String CALLED_OFF = "called-off";
    private static final String TAKEN_OVER = "taken-over";
    private static final FormerPrimary DIRECTORY = new FormerPrimary(0x3000028);

    /** What was promised in this run: a successor learns it from the candidate. */
    private final Set<String> told = new HashSet<>();

    @Override
    protected void prepare(Path root) throws IOException {
        told.clear();
        for (String primary : List.of(CALLED_OFF, TAKEN_OVER)) {
            Home home = Homes.east(root.resolve(primary + "/home"));
            Files.createDirectory(root.resolve(primary + "/pgdata"));
            new ChainMark(1, 2, 3, true).write(home.archive());
        }
    }

    @Override
    protected void write(Path root, Consumer<String> promise) throws IOException {
        Consumer<String> tell = promise.andThen(told::add);
        HandoverFiles first = filesIn(root.resolve(CALLED_OFF));
        if (!told.contains("withdrawn")) {
            first.begin("west");
            tell.accept("stopped");
            first.barWrites();
            tell.accept("may promote");
            tell.accept("withdrawn");
        }
        first.allowWrites();
        Handover.forget(root.resolve(CALLED_OFF + "/home"));
        tell.accept("rolled back");

        Home home = Home.open(root.resolve(TAKEN_OVER + "/home"));
        HandoverFiles second = filesIn(root.resolve(TAKEN_OVER));
        if (home.node().role() == Role.PRIMARY) {
            second.begin("west");
            second.becomeStandby(home.archive(), Optional.of(DIRECTORY));
            tell.accept("standby");
        }
        Handover.forget(home.dir());
        tell.accept("standby");
    }

    @Override
    protected void check(Path root, Set<String> promised) throws IOException {
        HandoverFiles first = filesIn(root.resolve(CALLED_OFF));
        if (first.areWritesBarred() || (promised.contains("stopped") && !promised.contains("withdrawn"))) {
            assertThat(first.candidate())
                    .as("whom to ask before the server opens again")
                    .contains("west");
        }
        if (promised.contains("may promote") && !promised.contains("withdrawn")) {
            assertThat(first.areWritesBarred()).isTrue();
        }
        if (promised.contains("rolled back")) {
            assertThat(first.candidate()).isEmpty();
        }

        Home home = Home.open(root.resolve(TAKEN_OVER + "/home"));
        HandoverFiles second = filesIn(root.resolve(TAKEN_OVER));
        if (promised.contains("standby") || home.node().role() == Role.STANDBY) {
            assertThat(home.node().role()).isEqualTo(Role.STANDBY);
            assertThat(second.areWritesBarred()).isTrue();
            assertThat(FormerPrimary.read(home))
                    .as("what tells its directory from a stranger's copy")
                    .contains(DIRECTORY);
            assertThat(ChainMark.read(home.archive()))
                    .as("the chain of an earlier life")
                    .isEmpty();
        }
    }

    private static HandoverFiles filesIn(Path host) throws IOException {
        return new HandoverFiles(Home.open(host.resolve("home")), host.resolve("pgdata"));
    }
}
