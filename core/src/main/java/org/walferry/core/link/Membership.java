package org.walferry.core.link;

import java.io.IOException;
import java.util.List;
import java.util.function.UnaryOperator;
import org.walferry.core.Signal;
import org.walferry.core.home.Home;
import org.walferry.core.json.Json;
import org.walferry.core.members.Identity;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;

/** The roster as this process knows it, and the rule for taking up another member's. */
public final class Membership {
    private final Home home;
    private final String self;
    private final Signal changes = new Signal();
    private volatile Roster roster;

    public Membership(Home home) throws IOException {
        this.home = home;
        self = home.node().name();
        roster = home.roster();
    }

    public String self() {
        return self;
    }

    public Identity identity() {
        return home.identity();
    }

    public Roster roster() {
        return roster;
    }

    public List<Member> others() {
        return roster.others(self);
    }

    public Signal changes() {
        return changes;
    }

    /** Takes up what a command wrote. */
    public synchronized Roster reload() throws IOException {
        return take(home.roster());
    }

    public synchronized Roster update(UnaryOperator<Roster> change) throws IOException {
        return take(home.updateRoster(change));
    }

    /** Takes up the roster that a member showed, if it supersedes ours. */
    public void hear(String rosterJson, String from) throws IOException {
        Roster heard = Json.read(rosterJson, Roster.class);
        if (supersedes(heard, roster, from, self)) {
            update(ours -> supersedes(heard, ours, from, self) ? heard : ours);
        }
    }

    /**
     * Any member may bring news of a promotion, but only a promotion of our own makes us primary, and only the primary
     * changes who the members are.
     */
    static boolean supersedes(Roster heard, Roster ours, String from, String self) {
        if (!ours.clusterId().equals(heard.clusterId())
                || !ours.facts().equals(heard.facts())
                || !heard.isNewerThan(ours)
                || self.equals(heard.primary())) {
            return false;
        }
        return heard.timeline() != ours.timeline() || (from.equals(ours.primary()) && from.equals(heard.primary()));
    }

    private Roster take(Roster newest) {
        if (!newest.equals(roster)) {
            roster = newest;
            changes.fire();
        }
        return newest;
    }
}
