package org.walferry.cluster.protocol;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.walferry.core.disk.Durable;
import org.walferry.core.disk.JsonFile;
import org.walferry.core.hook.HookScript;

/**
 * A promotion that has been decided and is not finished.
 *
 * @param force go on even if {@code fence_command} fails
 * @param target PostgreSQL's recovery target settings, for {@link Mode#TARGET}
 * @param fenced whether the old primary has been dealt with
 */
public record Decision(
        Mode mode,
        boolean force,
        Map<String, String> target,
        String oldPrimary,
        Instant decidedAt,
        boolean fenced,
        List<String> notes) {
    public enum Mode {
        SMART,
        FAST,
        TARGET,
        SWITCHOVER
    }

    /** In a switchover the old primary has stopped itself, and needs no fence. */
    public static Decision madeNow(Mode mode, boolean force, Map<String, String> target, String oldPrimary) {
        return new Decision(mode, force, target, oldPrimary, Instant.now(), mode == Mode.SWITCHOVER, List.of());
    }

    public static Optional<Decision> read(Path homeDir) throws IOException {
        return JsonFile.read(homeDir.resolve(HookScript.PROMOTION_FILE), Decision.class);
    }

    public static void clear(Path homeDir) throws IOException {
        Durable.delete(homeDir.resolve(HookScript.PROMOTION_FILE));
    }

    public void write(Path homeDir) throws IOException {
        JsonFile.write(homeDir.resolve(HookScript.PROMOTION_FILE), this);
    }

    public Decision as(Mode newMode, boolean newForce, Map<String, String> newTarget) {
        return new Decision(newMode, force || newForce, newTarget, oldPrimary, decidedAt, fenced, notes);
    }

    public Decision asFenced() {
        return new Decision(mode, force, target, oldPrimary, decidedAt, true, notes);
    }

    public Decision noting(List<String> more) {
        List<String> all =
                Stream.concat(notes.stream(), more.stream()).distinct().toList();
        return new Decision(mode, force, target, oldPrimary, decidedAt, fenced, all);
    }
}
