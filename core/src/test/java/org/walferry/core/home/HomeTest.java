package org.walferry.core.home;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.core.members.Clusters;
import org.walferry.core.members.Identity;
import org.walferry.core.members.Roster;
import org.walferry.core.postgres.ServerSpec;
import org.walferry.core.settings.HostPort;

class HomeTest {
    private final Identity identity = Identity.generate("east");
    private final Roster roster = Clusters.ledBy(Clusters.member("east", identity));
    private final NodeState node = NodeState.of(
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
    void aNewerFormatIsRefusedByName() throws IOException {
        Files.writeString(dir.resolve(Home.NODE_FILE), "{\"format\": 3, \"name\": {}}");
        assertThatThrownBy(() -> Home.open(dir)).hasMessageContaining("format 3");
    }

    @Test
    void aDirectoryThatIsNoHomeNamesTheCommandsThatMakeOne() {
        assertThatThrownBy(() -> Home.open(dir)).hasMessageContainingAll("walferry init", "walferry join");
    }
}
