package org.walferry.core.link;

import java.io.IOException;
import java.util.List;
import org.walferry.core.members.Identity;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.proto.v1.Description;
import org.walferry.proto.v1.Introduction;

/** This node's place in its cluster, as the links see it. */
public interface Membership {
    String self();

    Identity identity();

    Roster roster();

    default List<Member> others() {
        return roster().others(self());
    }

    /** Begins one {@code Describe} call on a member. */
    Question ask(Member member);

    interface Question {
        Introduction introduction();

        void answered(Description description) throws IOException;

        void unanswered() throws IOException;
    }
}
