package org.walferry.cluster.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.util.Optional;
import java.util.stream.Stream;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.walferry.cluster.simulation.Violation.Property;

/** The simulation finds each fault that changes of role once had, when its repair is taken out. */
class KnownFaultsTest {
    private static final long SCHEDULES = 30_000;

    private record Patch(String fault, Property broken, String rule, String text, String replacement) {
        @Override
        public String toString() {
            return fault;
        }
    }

    static Stream<Patch> patches() {
        return Stream.of(
                new Patch(
                        "a standby that was away promotes without hearing of a member invited meanwhile",
                        Property.REACHABLE_COMMIT_IS_KEPT,
                        "PromotionOrders",
                        "fresh, fresh ? now : now + LISTEN_MILLIS",
                        "true, now"),
                new Patch(
                        "the list of a later primary brings a removed member back",
                        Property.REMOVED_STAYS_OUT,
                        "RosterMerge",
                        "Term term = laterOf(ours.term(), heard.term());",
                        "if (heard.term().isAfter(ours.term())) { return heard; } Term term = ours.term();"),
                new Patch(
                        "a promotion that a crash cut short goes on after another member's",
                        Property.NOTHING_PROMOTES_UNASKED,
                        "MemberState",
                        "promoting.yielded() || isOutdated(promoting.decision().against())",
                        "promoting.yielded() || !isMember()"),
                new Patch(
                        "a removed primary takes nothing from a list that lacks it",
                        Property.ONE_WRITER,
                        "MembershipRules",
                        "Term before = next.roster.term();",
                        "if (roster.member(next.name).isEmpty()) { return false; } Term before = next.roster.term();"),
                new Patch(
                        "a replaced primary stays writable",
                        Property.ONE_WRITER,
                        "ReplacementRules",
                        "next.emit(new Effect.BarWrites());",
                        ""),
                new Patch(
                        "on_replaced_command runs once ever",
                        Property.ONE_WRITER,
                        "ReplacementRules",
                        "|| (seen.writable() && seen.run() != command.succeededFor())",
                        ""),
                new Patch(
                        "a replaced primary has no way back",
                        Property.NO_DEAD_END,
                        "PromotionOrders",
                        "next.role instanceof RoleState.Replaced || next.role instanceof RoleState.Standby",
                        "next.role instanceof RoleState.Standby"),
                new Patch(
                        "a smart promotion gives up on WAL that is still arriving after 30 s",
                        Property.REACHABLE_COMMIT_IS_KEPT,
                        "WalCollection",
                        "if (fetching.running()) { return false;",
                        "if (fetching.running()) { return next.now.millis() - round.endedAt() > 30_000;"),
                new Patch(
                        "promote --force waits for a fence_command that hangs",
                        Property.NO_DEAD_END,
                        "Canvassing",
                        "if (running && force) {",
                        "if (false) {"),
                new Patch(
                        "a primary whose stop for a switchover hangs stays writable after a failover",
                        Property.ONE_WRITER,
                        "Protocol",
                        "|| ReplacementRules.isSucceededInHandover(state)",
                        ""),
                new Patch(
                        "a standby goes on acknowledging after it has answered a promotion",
                        Property.LOSS_IS_REPORTED,
                        "AckFence",
                        "? state.promotingMember() :",
                        "? Optional.empty() :"));
    }

    @ParameterizedTest(name = "{0}")
    @MethodSource("patches")
    void inARule(Patch patch, @TempDir Path scratch) throws IOException, ReflectiveOperationException {
        Optional<?> found = new PatchedRules(scratch, patch.rule(), patch.text(), patch.replacement())
                .search(patch.broken(), SCHEDULES);

        assertThat(found).isPresent();
        System.out.println(patch.fault() + ": "
                + found.get().toString().lines().findFirst().orElseThrow());
    }

    /** These repairs are outside the rules, so this shows that the checks would notice, and not that the agents are right. */
    @ParameterizedTest(name = "{0}")
    @CsvSource({
        "UNREPLAYED_WAL_IS_DROPPED, LOSS_IS_REPORTED",
        "NO_PROOF_OF_PREFIX, LOSS_IS_REPORTED",
        "REMOVED_CALLER_IS_TOLD_NOTHING, ONE_WRITER"
    })
    void inASimulatedDriver(Flaw flaw, Property broken) {
        Optional<String> found = Simulation.search(flaw.name(), broken.name(), SCHEDULES);

        assertThat(found).isPresent();
        System.out.println(flaw + ": " + found.get());
    }
}
