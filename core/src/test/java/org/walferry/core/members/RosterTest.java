package org.walferry.core.members;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.Collections;
import java.util.List;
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
    void anUnsoundRosterIsRefused() {
        assertThatThrownBy(new Roster("c", Clusters.FACTS, "east", 1, 1, List.of(west), 0, null)::validate)
                .hasMessageContaining("primary is not a member");
        assertThatThrownBy(roster.with(new Member("twin", west.address(), west.certificate()))::validate)
                .hasMessageContaining("shares");
        assertThatThrownBy(roster.with(new Member("bad", west.address(), "AAAA"))::validate)
                .hasMessageContaining("certificate");
    }

    @Test
    void aRosterMayLackARemovedPrimaryAndHoldTheInvitesOfTwo() {
        assertThatCode(roster.without("east")::validate).doesNotThrowAnyException();
        assertThatThrownBy(ofSize(2 * Roster.MAX_MEMBERS)::validate).hasMessageNotContaining("too long");
        assertThatThrownBy(ofSize(2 * Roster.MAX_MEMBERS + 1)::validate).hasMessageContaining("too long");
    }

    private Roster ofSize(int members) {
        return new Roster("c", Clusters.FACTS, "west", 1, 1, Collections.nCopies(members, west), 0, null);
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "..", "a/b", "-a", "a b", "a\n", "a,CN=b"})
    void aNameIsPlain(String name) {
        assertThatThrownBy(() -> Member.requireName(name)).isInstanceOf(Failure.class);
    }
}
