package org.walferry.cluster.store;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import org.walferry.cluster.protocol.Decision;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.protocol.RoleState;
import org.walferry.cluster.protocol.Stored;
import org.walferry.core.disk.Durable;
import org.walferry.core.disk.JsonFile;
import org.walferry.core.home.Home;
import org.walferry.core.home.NodeState;
import org.walferry.core.home.Role;
import org.walferry.core.hook.HookScript;

/**
 * {@code role.json} and {@code roster.json}, and the copies of the role that others go by: {@code promotion.json} for the
 * hook, {@code rejoin.json} for systemd, and the role in {@code node.json}. All writing is under the home's lock.
 */
record RoleFiles(Home home) {
    static final String REJOIN_FILE = "rejoin.json";

    Stored read() throws IOException {
        return isMigrated()
                ? Home.read(path(RoleFile.NAME), RoleFile.class).with(home.roster())
                : new Format1(home).read();
    }

    boolean isMigrated() throws IOException {
        return home.node().format() >= NodeState.FORMAT;
    }

    /** Until {@code node.json} is written, the earlier files count; after that, only the new one. */
    void migrate() throws IOException {
        if (!isMigrated()) {
            Stored stored = read();
            JsonFile.write(path(RoleFile.NAME), RoleFile.of(stored.role(), stored.fence()));
            home.updateNodeLocked(NodeState::inCurrentFormat);
        }
        new Format1(home).removeLeftovers();
    }

    /** An agent of the last release may still be running in a home that is not migrated, and keeps its own role. */
    void write(Stored before, MemberState after) throws IOException {
        boolean migrated = isMigrated();
        if (migrated) {
            mark(after);
        }
        Stored onDisk = before;
        for (Stored next : before.writesTo(after.stored())) {
            if (!next.roster().equals(onDisk.roster())) {
                JsonFile.write(path(Home.ROSTER_FILE), next.roster());
            } else if (migrated) {
                JsonFile.write(path(RoleFile.NAME), RoleFile.of(next.role(), next.fence()));
            }
            onDisk = next;
        }
        if (migrated) {
            unmark(after);
        }
    }

    /** A marker is there before its state begins. */
    private void mark(MemberState state) throws IOException {
        Optional<Decision> decision = state.decision();
        if (decision.isPresent() && Files.notExists(path(HookScript.PROMOTION_FILE))) {
            JsonFile.write(path(HookScript.PROMOTION_FILE), decision.get());
        }
        if (state.role() instanceof RoleState.Rejoining rejoining && Files.notExists(path(REJOIN_FILE))) {
            JsonFile.write(path(REJOIN_FILE), rejoining);
        }
    }

    /** And it goes once that state has ended. */
    private void unmark(MemberState state) throws IOException {
        if (state.decision().isEmpty() && Files.exists(path(HookScript.PROMOTION_FILE))) {
            Durable.delete(path(HookScript.PROMOTION_FILE));
        }
        if (!(state.role() instanceof RoleState.Rejoining) && Files.exists(path(REJOIN_FILE))) {
            Durable.delete(path(REJOIN_FILE));
        }
        Role role = state.hosting() == MemberState.Hosting.PRIMARY_AGENT ? Role.PRIMARY : Role.STANDBY;
        if (state.hosting() != MemberState.Hosting.NO_AGENT && home.node().role() != role) {
            home.updateNodeLocked(node -> node.withRole(role));
        }
    }

    private Path path(String name) {
        return home.dir().resolve(name);
    }
}
