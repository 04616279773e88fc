package org.walferry.core.home;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.FutureTask;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.core.members.Clusters;
import org.walferry.core.members.Identity;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.postgres.ServerSpec;
import org.walferry.core.settings.HostPort;

class HomeTest {
    private final Identity identity = Identity.generate("east");
    private final Roster roster = Clusters.ledBy(Clusters.member("east", identity));
    private final NodeState node = new NodeState(
            NodeState.FORMAT,
            "east",
            Role.PRIMARY,
            HostPort.allInterfaces(7432),
            new ServerSpec(Path.of("/srv/it's 100%"), Path.of("/bin"), 5432, null),
            Map.of("/Old", "/New"));

    @TempDir
    Path dir;

    @Test
    void readsBackWhatWasCreatedAndKeepsTheOperatorsSettings() throws IOException {
        Files.writeString(dir.resolve("walferry.toml"), "listen = \"127.0.0.1:1\"\n");
        Home.create(dir, node, identity, roster);

        Home home = Home.open(dir);

        assertThat(home.node()).isEqualTo(node);
        assertThat(home.roster()).isEqualTo(roster);
        assertThat(home.identity()).isEqualTo(identity);
        assertThat(home.listen()).isEqualTo(new HostPort("127.0.0.1", 1));
        assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(dir)))
                .isEqualTo("rwx------");
        assertThatThrownBy(() -> Home.create(dir, node, identity, roster)).hasMessageContaining("already");
    }

    @Test
    void changesMadeAtOnceAreAllKept() throws Exception {
        Home.create(dir, node, identity, roster);
        List<FutureTask<Roster>> changes = new ArrayList<>();
        for (int i = 0; i < 8; i++) {
            Member member = Clusters.member("n" + i);
            changes.add(new FutureTask<>(() -> Home.open(dir).updateRoster(current -> current.with(member))));
        }
        changes.forEach(change -> new Thread(change).start());
        for (FutureTask<Roster> change : changes) {
            change.get();
        }
        assertThat(Home.open(dir).roster().members()).hasSize(9);
    }

    @Test
    void aSixtyFifthMemberIsRefusedAndNotWritten() throws IOException {
        Home home = Home.create(dir, node, identity, roster);
        List<Member> members = Stream.concat(
                        roster.members().stream(), IntStream.rangeClosed(2, 64).mapToObj(n -> Clusters.member("n" + n)))
                .toList();
        Roster sixtyFour = home.updateRoster(current -> new Roster("cluster", Clusters.FACTS, "east", 1, 2, members));

        assertThatThrownBy(() -> home.updateRoster(current -> current.with(Clusters.member("n65"))))
                .hasMessageContainingAll("at most 64 members", "walferry remove");
        assertThat(home.roster()).isEqualTo(sixtyFour);
    }

    @Test
    void aNewerFormatIsRefusedByName() throws IOException {
        Files.writeString(dir.resolve(Home.NODE_FILE), "{\"format\": 2, \"name\": {}}");
        assertThatThrownBy(() -> Home.open(dir)).hasMessageContaining("format 2");
    }

    @Test
    void aDirectoryThatIsNoHomeNamesTheCommandsThatMakeOne() {
        assertThatThrownBy(() -> Home.open(dir)).hasMessageContainingAll("walferry init", "walferry join");
    }
}
