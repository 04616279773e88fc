package org.walferry.primary.stepdown;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.function.Consumer;
import org.walferry.cluster.protocol.Answer;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.protocol.RoleState;
import org.walferry.cluster.store.Roles;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.home.FormerPrimary;
import org.walferry.core.home.Home;
import org.walferry.core.home.Homes;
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
            Roles.migrate(home);
            new ChainMark(1, 2, 3, true).write(home.archive());
        }
    }

    @Override
    protected void write(Path root, Consumer<String> promise) throws IOException {
        Consumer<String> tell = promise.andThen(told::add);
        HandoverFiles first = filesIn(root.resolve(CALLED_OFF));
        Roles calledOff = rolesIn(root.resolve(CALLED_OFF));
        if (!told.contains("withdrawn")) {
            stepDown(calledOff);
            tell.accept("stopped");
            first.barWrites();
            tell.accept("may promote");
            tell.accept("withdrawn");
        }
        calledOff.report(new Event.HandoverObserved(new Answer(false, true, OptionalLong.empty(), false, null)));
        first.allowWrites();
        calledOff.report(new Event.Resumed());
        tell.accept("rolled back");

        Home home = Home.open(root.resolve(TAKEN_OVER + "/home"));
        HandoverFiles second = filesIn(root.resolve(TAKEN_OVER));
        Roles takenOver = rolesIn(root.resolve(TAKEN_OVER));
        if (!(takenOver.state().role() instanceof RoleState.Standby)) {
            stepDown(takenOver);
            second.becomeStandby(home.archive(), Optional.of(DIRECTORY));
            takenOver.report(new Event.HandedOver());
        }
        tell.accept("standby");
    }

    /** The role in {@code node.json} is a copy, which the agent repairs when it starts. */
    @Override
    protected List<String> spareSyncs() {
        return List.of("JsonFile.write in Home.updateNodeLocked");
    }

    @Override
    protected void check(Path root, Set<String> promised) throws IOException {
        HandoverFiles first = filesIn(root.resolve(CALLED_OFF));
        if (first.areWritesBarred() || (promised.contains("stopped") && !promised.contains("withdrawn"))) {
            assertThat(stateIn(root.resolve(CALLED_OFF)).isDownOnPurpose())
                    .as("someone must start the server again")
                    .isTrue();
        }
        if (promised.contains("may promote") && !promised.contains("withdrawn")) {
            assertThat(first.areWritesBarred()).isTrue();
        }
        if (promised.contains("rolled back")) {
            assertThat(stateIn(root.resolve(CALLED_OFF)).isDownOnPurpose()).isFalse();
        }

        Home home = Home.open(root.resolve(TAKEN_OVER + "/home"));
        HandoverFiles second = filesIn(root.resolve(TAKEN_OVER));
        RoleState role = Roles.read(home).role();
        if (promised.contains("standby") || role instanceof RoleState.Standby) {
            assertThat(role).isInstanceOf(RoleState.Standby.class);
            assertThat(second.areWritesBarred()).isTrue();
            assertThat(FormerPrimary.read(home))
                    .as("what tells its directory from a stranger's copy")
                    .contains(DIRECTORY);
            assertThat(ChainMark.read(home.archive()))
                    .as("the chain of an earlier life")
                    .isEmpty();
        }
    }

    private static void stepDown(Roles roles) throws IOException {
        if (!roles.state().isDownOnPurpose()) {
            roles.report(new Event.StepDownAsked(roles.roster().member("west").orElseThrow()));
        }
    }

    private static Roles rolesIn(Path host) throws IOException {
        return Roles.open(Home.open(host.resolve("home")));
    }

    private static MemberState stateIn(Path host) throws IOException {
        return Roles.read(Home.open(host.resolve("home")));
    }

    private static HandoverFiles filesIn(Path host) throws IOException {
        return new HandoverFiles(Home.open(host.resolve("home")), host.resolve("pgdata"));
    }
}
