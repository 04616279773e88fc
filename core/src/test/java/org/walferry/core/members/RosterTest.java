package org.walferry.core.members;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.walferry.core.Failure;

class RosterTest {
    private final Member west = Clusters.member("west");
    private final Roster roster = Clusters.ledBy(Clusters.member("east")).with(west);

    @Test
    void knowsAMemberByItsCertificateAndNotByItsName() {
        assertThat(roster.memberWith(west.x509())).contains(west);
        assertThat(roster.memberWith(Clusters.member("west").x509())).isEmpty();
        assertThat(roster.without("west").memberWith(west.x509())).isEmpty();
    }

    @Test
    void aPromotionOutranksTheOldPrimarysLaterChanges() {
        Roster promoted = roster.promoted("west", 2);
        Roster busy = roster.with(Clusters.member("a")).with(Clusters.member("b"));

        assertThat(busy.isNewerThan(roster)).isTrue();
        assertThat(promoted.isNewerThan(busy)).isTrue();
        assertThat(busy.isNewerThan(promoted)).isFalse();
        assertThat(roster.with(west).isNewerThan(roster)).isFalse();
    }

    @Test
    void anUnsoundRosterIsRefused() {
        assertThatThrownBy(roster.without("east")::validate).hasMessageContaining("primary is not a member");
        assertThatThrownBy(roster.with(new Member("twin", west.address(), west.certificate()))::validate)
                .hasMessageContaining("shares");
        assertThatThrownBy(roster.with(new Member("bad", west.address(), "AAAA"))::validate)
                .hasMessageContaining("certificate");
    }

    @Test
    void holdsSixtyFourMembers() {
        Roster full = roster;
        while (full.members().size() < Roster.MAX_MEMBERS) {
            full = full.with(Clusters.member("n" + full.members().size()));
        }
        full.validate();
        assertThatThrownBy(full.with(Clusters.member("extra"))::validate).hasMessageContaining("at most 64");
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "..", "a/b", "-a", "a b", "a\n", "a,CN=b"})
    void aNameIsPlain(String name) {
        assertThatThrownBy(() -> Member.requireName(name)).isInstanceOf(Failure.class);
    }
}
