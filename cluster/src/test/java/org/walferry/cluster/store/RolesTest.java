package org.walferry.cluster.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalLong;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.cluster.protocol.Decision;
import org.walferry.cluster.protocol.Effect;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.protocol.RoleState;
import org.walferry.core.disk.JsonFile;
import org.walferry.core.home.Home;
import org.walferry.core.home.Homes;
import org.walferry.core.members.Clusters;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.members.Term;

class RolesTest {
    private static final String PROMOTION = """
            {"mode": "smart", "force": false, "target": {}, "old_primary": "east",
             "decided_at": "2026-03-01T12:00:00Z", "fenced": true, "notes": ["fenced"]}""";

    @TempDir
    Path dir;

    @Test
    void invitesMadeAtOnceAreAllKept() throws Exception {
        Roles.migrate(Homes.east(dir));
        List<FutureTask<List<Effect>>> invites = new ArrayList<>();
        for (int i = 0; i < 8; i++) {
            Roles roles = Roles.open(Home.open(dir));
            Member member = Clusters.member("n" + i);
            invites.add(new FutureTask<>(() -> roles.report(new Event.Invited(member))));
        }
        invites.forEach(invite -> new Thread(invite).start());
        for (FutureTask<List<Effect>> invite : invites) {
            invite.get();
        }

        assertThat(Home.open(dir).roster().members()).hasSize(11);
    }

    @Test
    void aSixtyFifthMemberIsRefusedAndNotWritten() throws IOException {
        Home home = Homes.east(dir);
        Roles roles = Roles.open(home);
        while (roles.roster().members().size() < Roster.MAX_MEMBERS) {
            roles.report(new Event.Invited(
                    Clusters.member("n" + roles.roster().members().size())));
        }

        assertThatThrownBy(() -> roles.report(new Event.Invited(Clusters.member("extra"))))
                .hasMessageContainingAll("at most 64 members", "walferry remove");
        assertThat(home.roster().members()).hasSize(64);
    }

    @Test
    void aPrimaryThatCannotStoreTheNewsActsOnItAndStoresItLater() throws IOException {
        Home home = Homes.east(dir);
        Roles.migrate(home);
        Roles roles = Roles.open(home);
        Member west = roles.roster().member("west").orElseThrow();
        Files.delete(dir.resolve("update.lock"));
        Files.createDirectory(dir.resolve("update.lock"));

        roles.report(new Event.Called(west, roles.roster().promoted(new Term(2, "west", 5)), OptionalLong.empty()));
        roles.reload();

        assertThat(roles.state().role()).isInstanceOf(RoleState.Replaced.class);
        assertThat(Roles.read(home).isPrimary()).isTrue();
        assertThatThrownBy(() -> roles.report(new Event.RejoinBegan("label"))).isInstanceOf(IOException.class);
        Files.delete(dir.resolve("update.lock"));
        roles.report(new Event.Unanswered(west));
        assertThat(Roles.read(home).role()).isInstanceOf(RoleState.Replaced.class);
    }

    @Test
    void anUnfinishedPromotionOfFormat1GoesOn() throws IOException {
        MemberState state = migrated(Homes.west(dir), "promotion.json", PROMOTION);

        assertThat(state.announcement()).isPresent();
        assertThat(state.decision().orElseThrow())
                .returns(true, Decision::fenced)
                .returns(List.of("fenced"), Decision::notes);
    }

    @Test
    void itHasLapsedIfAnotherMemberWasPromotedSince() throws IOException {
        Home home = Homes.west(dir);
        JsonFile.write(dir.resolve(Home.ROSTER_FILE), home.roster().promoted(new Term(2, "north", 0)));

        assertThat(migrated(home, "promotion.json", PROMOTION).hasLapsed()).isTrue();
    }

    @Test
    void itIsOnlyFinishedIfItsTermWasRecorded() throws IOException {
        Home home = Homes.west(dir);
        JsonFile.write(dir.resolve(Home.ROSTER_FILE), home.roster().promoted(new Term(2, "west", 0)));

        assertThat(migrated(home, "promotion.json", PROMOTION).role()).isInstanceOf(RoleState.Finalizing.class);
    }

    @Test
    void aHandoverOfFormat1KeepsItsCandidateAndGetsNoSecondGrace() throws IOException {
        Home home = Homes.east(dir);
        Files.writeString(
                dir.resolve("primary.json"), "{\"timeline\": 1, \"protected_since\": \"2026-03-01T12:00:00Z\"}");

        assertThat(migrated(home, "handover.json", "{\"candidate\": \"west\"}").role())
                .isEqualTo(new RoleState.HandingOver(home.roster().term(), false, "west"));
        assertThat(dir.resolve("handover.json")).doesNotExist();
    }

    @Test
    void aFenceOfFormat1StaysClosed() throws IOException {
        MemberState state =
                migrated(Homes.west(dir), "fence.json", "{\"promoting_member\": \"north\", \"timeline\": 1}");

        assertThat(state.promotingMember()).contains("north");
    }

    @Test
    void aMissingRoleIsNotGuessed() throws IOException {
        Home home = Homes.east(dir);
        Roles.migrate(home);
        Files.delete(dir.resolve("role.json"));

        assertThatThrownBy(() -> Roles.open(home)).hasMessageContaining("role.json is missing");
    }

    private MemberState migrated(Home home, String file, String content) throws IOException {
        Files.writeString(dir.resolve(file), content);
        Roles.migrate(home);
        return Roles.read(home);
    }
}
