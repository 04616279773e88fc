package org.walferry.standby.receive;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Path;
import java.util.Set;
import java.util.function.Consumer;
import org.walferry.core.home.Home;
import org.walferry.core.home.Homes;
import org.walferry.core.link.Membership;
import org.walferry.core.members.Member;
import org.walferry.core.powerloss.PowerLossScenario;

/** Another member's promotion closes the gate. That member counts on it as soon as it is answered. */
class GatePowerLossTest extends PowerLossScenario {
    @Override
    protected void prepare(Path root) throws IOException {
        Homes.west(root);
    }

    @Override
    protected void write(Path root, Consumer<String> promise) throws IOException {
        Gate gate = gateIn(root);
        gate.closeFor("north");
        promise.accept("closed");
    }

    @Override
    protected void check(Path root, Set<String> promised) throws IOException {
        Gate gate = gateIn(root);
        if (promised.contains("closed")) {
            Member primary = Home.open(root).roster().member("east").orElseThrow();
            assertThatThrownBy(() -> gate.require(primary)).hasMessageContaining("north is being promoted");
        }
    }

    private static Gate gateIn(Path root) throws IOException {
        return new Gate(root, new Membership(Home.open(root)));
    }
}
