package org.walferry.cluster.store;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.OptionalLong;
import java.util.Set;
import java.util.function.Consumer;
import org.walferry.cluster.protocol.AckFence;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.protocol.RoleState;
import org.walferry.core.home.Home;
import org.walferry.core.home.Homes;
import org.walferry.core.home.NodeState;
import org.walferry.core.members.Member;
import org.walferry.core.members.Term;
import org.walferry.core.powerloss.PowerLossScenario;

/** A home of format 1 is migrated; then its standby hears of another's promotion, of a removal, and of a new term. */
class RolesPowerLossTest extends PowerLossScenario {
    private static final Term NEXT = new Term(2, "north", 7);

    @Override
    protected void prepare(Path root) throws IOException {
        Homes.west(root);
    }

    @Override
    protected void write(Path root, Consumer<String> promise) throws IOException {
        Home home = Home.open(root);
        Roles.migrate(home);
        Roles roles = Roles.open(home);
        promise.accept("migrated");
        Member north = roles.roster().member("north").orElseThrow();
        if (!roles.roster().term().equals(NEXT)) {
            roles.report(new Event.Called(north, roles.roster(), OptionalLong.of(NEXT.decidedAt())));
            promise.accept("fenced");
            roles.report(new Event.Called(north, roles.roster().promoted(NEXT).without("east"), OptionalLong.empty()));
        }
        promise.accept("heard");
        roles.report(new Event.RejoinBegan("label"));
        promise.accept("rejoining");
    }

    /** Only a marker's name counts, and opening the home syncs the name of {@code node.json} again. */
    @Override
    protected List<String> spareSyncs() {
        return List.of("JsonFile.write in RoleFiles.mark", "JsonFile.write in Home.updateNodeLocked");
    }

    @Override
    protected void check(Path root, Set<String> promised) throws IOException {
        Home home = Home.open(root);
        MemberState state = Roles.read(home);
        if (promised.contains("migrated")) {
            assertThat(home.node().format()).isEqualTo(NodeState.FORMAT);
        }
        if (promised.contains("fenced")) {
            Member east = state.roster()
                    .removedWith(Homes.certificateOf("east"))
                    .or(() -> state.roster().member("east"))
                    .orElseThrow();
            assertThat(AckFence.refusal(state, east)).isPresent();
        }
        if (promised.contains("heard")) {
            assertThat(state.roster().term()).isEqualTo(NEXT);
            assertThat(state.roster().member("east")).isEmpty();
        }
        if (promised.contains("rejoining") || state.role() instanceof RoleState.Rejoining) {
            assertThat(state.role()).isEqualTo(new RoleState.Rejoining("label"));
            assertThat(root.resolve("rejoin.json"))
                    .as("what keeps systemd from starting the server")
                    .exists();
        }
    }
}
