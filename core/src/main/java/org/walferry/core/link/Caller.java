package org.walferry.core.link;

import java.security.GeneralSecurityException;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Optional;
import org.walferry.core.members.Identity;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.settings.HostPort;

/**
 * Whoever has shown a certificate that this node knows something about.
 *
 * @param member for a visitor, only its certificate means anything
 */
public record Caller(Member member, Kind kind) {
    public enum Kind {
        MEMBER,
        /** It may only learn of its removal. */
        REMOVED,
        /** A member invited it while this node was away. It may only show the list that says so. */
        VISITOR
    }

    static Optional<Caller> of(List<X509Certificate> chain, Roster roster) {
        if (chain.isEmpty()) {
            return Optional.empty();
        }
        String certificate = Identity.encode(chain.get(0));
        Member unlisted = new Member("an unlisted member", HostPort.allInterfaces(1), certificate);
        return roster.memberWith(chain.get(0))
                .map(member -> new Caller(member, Kind.MEMBER))
                .or(() -> roster.removedWith(certificate).map(member -> new Caller(member, Kind.REMOVED)))
                .or(() -> Optional.of(new Caller(unlisted, Kind.VISITOR)).filter(it -> leadsToAMember(chain, roster)));
    }

    /** Each certificate is signed with the key of the next, up to one that a member has signed. None was removed. */
    private static boolean leadsToAMember(List<X509Certificate> chain, Roster roster) {
        for (int i = 0; i < chain.size(); i++) {
            X509Certificate link = chain.get(i);
            if (roster.removedWith(Identity.encode(link)).isPresent()
                    || (i > 0 && !isSignedBy(chain.get(i - 1), link))) {
                return false;
            }
            if (roster.members().stream().anyMatch(member -> isSignedBy(link, member.x509()))) {
                return true;
            }
        }
        return false;
    }

    private static boolean isSignedBy(X509Certificate certificate, X509Certificate issuer) {
        try {
            if (!certificate.getIssuerX500Principal().equals(issuer.getSubjectX500Principal())) {
                return false;
            }
            certificate.verify(issuer.getPublicKey());
            return true;
        } catch (GeneralSecurityException e) {
            return false;
        }
    }
}
