package org.walferry.cluster.store;

import java.io.IOException;
import java.nio.file.Files;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.protocol.AckFence;
import org.walferry.cluster.protocol.Decision;
import org.walferry.cluster.protocol.RoleState;
import org.walferry.cluster.protocol.Stored;
import org.walferry.core.disk.JsonFile;
import org.walferry.core.home.Home;
import org.walferry.core.home.NodeState;
import org.walferry.core.home.Role;
import org.walferry.core.hook.HookScript;
import org.walferry.core.members.Roster;
import org.walferry.core.members.Term;
import org.walferry.core.postgres.ServerSpec;
import org.walferry.core.status.PromotionReport;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;

/** Reads the role from a home of format 1, where it is spread over several files. */
record Format1(Home home) {
    private static final String HANDOVER = "handover.json";
    private static final String FENCE = "fence.json";
    private static final String AS_PRIMARY = "as-primary.json";

    private record Promotion(
            Decision.Mode mode,
            boolean force,
            Map<String, String> target,
            String oldPrimary,
            Instant decidedAt,
            boolean fenced,
            List<String> notes) {}

    private record Handover(String candidate) {}

    private record Fence(@Nullable String promotingMember, int timeline) {}

    private record AsPrimary(ServerSpec server, @Nullable ServerSpec old, int timeline, Lsn fork) {}

    private record Ledger(int timeline, @Nullable Instant protectedSince, boolean toldOfReplacement) {}

    Stored read() throws IOException {
        Roster roster = home.roster();
        Map<String, Long> promoting = read(FENCE, Fence.class)
                .filter(fence -> fence.timeline() == roster.timeline())
                .map(Fence::promotingMember)
                .map(member -> Map.of(member, 0L))
                .orElse(Map.of());
        return new Stored(roster, role(home.node(), roster), new AckFence(roster.term(), promoting));
    }

    void removeLeftovers() throws IOException {
        for (String name : List.of(HANDOVER, FENCE, AS_PRIMARY)) {
            // No sync: they count for nothing any more.
            Files.deleteIfExists(home.dir().resolve(name));
        }
    }

    private RoleState role(NodeState node, Roster roster) throws IOException {
        Optional<RoleState.Rejoining> rejoining = read(RoleFiles.REJOIN_FILE, RoleState.Rejoining.class);
        if (rejoining.isPresent()) {
            return rejoining.get();
        }
        // That release went on in its old role, and may have left the record there for good.
        Optional<AsPrimary> restore = read(AS_PRIMARY, AsPrimary.class)
                .filter(it -> it.timeline() > roster.timeline()
                        && ControlFile.existsIn(it.server().pgdata()));
        if (restore.isPresent()) {
            AsPrimary it = restore.get();
            return new RoleState.Restoring(
                    roster.term(), new Term(it.timeline(), node.name(), 0), it.server(), it.old(), it.fork(), false);
        }
        if (node.role() == Role.PRIMARY) {
            return formerlyPrimary(node.name(), roster);
        }
        return read(HookScript.PROMOTION_FILE, Promotion.class)
                .map(promotion -> promoting(node.name(), roster, promotion))
                .orElse(new RoleState.Standby(roster.term()));
    }

    private RoleState formerlyPrimary(String name, Roster roster) throws IOException {
        Optional<Ledger> ledger = read("primary.json", Ledger.class);
        boolean isPrimary = roster.primary().equals(name);
        boolean switchedOver = PromotionReport.newest(home.dir())
                .filter(report ->
                        report.timeline() == roster.timeline() && report.mode().equals("switchover"))
                .isPresent();
        boolean inGrace = ledger.filter(it -> it.timeline() >= roster.timeline())
                .map(it -> it.protectedSince() == null)
                .orElse(!switchedOver);
        Optional<Handover> handover = read(HANDOVER, Handover.class);
        if (handover.isPresent()) {
            return new RoleState.HandingOver(
                    isPrimary ? roster.term() : before(roster, name),
                    inGrace,
                    handover.get().candidate());
        }
        return isPrimary
                ? new RoleState.Primary(roster.term(), inGrace, false)
                : new RoleState.Replaced(
                        ledger.filter(Ledger::toldOfReplacement).isPresent());
    }

    /** It names only the primary that it was made against, and has lapsed if the roster names another by now. */
    private static RoleState promoting(String name, Roster roster, Promotion found) {
        Term against = roster.primary().equals(found.oldPrimary()) ? roster.term() : before(roster, found.oldPrimary());
        Decision decision = new Decision(
                found.mode(),
                found.force(),
                found.target(),
                against,
                found.decidedAt(),
                found.fenced(),
                found.notes(),
                List.of());
        return roster.primary().equals(name)
                ? new RoleState.Finalizing(roster.term(), decision)
                : new RoleState.Promoting(decision, false);
    }

    private static Term before(Roster roster, String primary) {
        return new Term(roster.timeline() - 1, primary, 0);
    }

    private <T> Optional<T> read(String name, Class<T> type) throws IOException {
        return JsonFile.read(home.dir().resolve(name), type);
    }
}
