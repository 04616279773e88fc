package org.walferry.core.link;

import static org.assertj.core.api.Assertions.assertThat;

import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.walferry.core.members.Clusters;
import org.walferry.core.members.Identity;
import org.walferry.core.members.Roster;

class CallerTest {
    private final Identity east = Identity.generate("east");
    private final Identity west = east.issue("west");
    private final Identity north = west.issue("north");
    private final Roster alone = Clusters.ledBy(Clusters.member("east", east));
    private final Roster pair = alone.with(Clusters.member("west", west));

    @Test
    void aListedCertificateIsAMembersUntilItIsRemoved() {
        assertThat(kindOf(west.chain(), pair)).contains(Caller.Kind.MEMBER);
        assertThat(kindOf(west.chain(), pair.without("west"))).contains(Caller.Kind.REMOVED);
    }

    @Test
    void oneThatAMemberInvitedMayVisitAlsoThroughAnInviterWhomWeNeverKnew() {
        assertThat(kindOf(west.chain(), alone)).contains(Caller.Kind.VISITOR);
        assertThat(kindOf(north.chain(), alone)).contains(Caller.Kind.VISITOR);
    }

    @Test
    void aRemovedMemberCanInviteNobody() {
        assertThat(kindOf(north.chain(), pair.without("west"))).isEmpty();
    }

    @Test
    void aStrangerGainsNothingByAMembersNameOrCertificate() {
        Identity stranger = Identity.generate("west").issue("north");

        assertThat(kindOf(stranger.chain(), pair)).isEmpty();
        assertThat(kindOf(List.of(stranger.certificate(), west.certificate()), pair))
                .isEmpty();
    }

    private static Optional<Caller.Kind> kindOf(List<X509Certificate> chain, Roster roster) {
        return Caller.of(chain, roster).map(Caller::kind);
    }
}
