package org.walferry.standby.receive;

import java.io.IOException;
import java.nio.file.Path;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.disk.Durable;
import org.walferry.core.disk.JsonFile;
import org.walferry.core.link.Membership;
import org.walferry.core.link.Wire;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;

/**
 * Decides whom this standby acknowledges: the primary, and nobody once it or another member has decided to promote.
 * Checked again after each write, so nothing is acknowledged that a promotion could have overlooked.
 */
public final class Gate {
    private record Stored(@Nullable String promotingMember, int timeline) {}

    private final Membership membership;
    private final Path file;
    private volatile boolean promoting;
    private volatile Stored stored;
    private @Nullable Stored written;
    private long changes;

    public Gate(Path homeDir, Membership membership) throws IOException {
        this.membership = membership;
        file = homeDir.resolve("fence.json");
        stored = JsonFile.read(file, Stored.class).orElse(new Stored(null, 0));
        // It is acted on from now, though its writer may have been killed before its name was safe.
        Durable.syncDirectory(homeDir);
        written = stored;
    }

    public void require(Member caller) {
        Roster roster = membership.roster();
        if (!caller.name().equals(roster.primary()) || !roster.members().contains(caller)) {
            String what = "refused " + caller.name() + ", which is not the primary; that is " + roster.primary();
            String fix = "stop PostgreSQL on " + caller.name() + " if it was replaced, and run `walferry rejoin` there";
            // At the end of a promotion here, the old primary has yet to hear of it.
            throw promoting ? new Wire.Expected(what, fix) : new Failure(what, fix);
        }
        Optional<String> candidate = promoting ? Optional.of(membership.self()) : promotingMember();
        if (candidate.isPresent()) {
            throw new Wire.Expected(
                    "no more WAL is acknowledged, since " + candidate.get() + " is being promoted",
                    "see `walferry status` on " + candidate.get()
                            + "; while that promotion holds, removing its trigger cancels it");
        }
    }

    public boolean isPromoting() {
        return promoting;
    }

    public void setPromoting(boolean decided) {
        promoting = decided;
    }

    /** The member whose promotion is under way. That ends with a new timeline, or with its removal. */
    public Optional<String> promotingMember() {
        Stored now = stored;
        Roster roster = membership.roster();
        return Optional.ofNullable(now.promotingMember())
                .filter(name -> now.timeline() == roster.timeline()
                        && roster.member(name).isPresent());
    }

    public synchronized void closeFor(String member) throws IOException {
        changes++;
        store(new Stored(member, membership.roster().timeline()));
    }

    /** To be read before asking that member, so that an old answer cannot undo a newer decision. */
    public synchronized long version() {
        return changes;
    }

    public synchronized void reopen(long version) throws IOException {
        if (version == changes) {
            store(new Stored(null, 0));
        }
    }

    private void store(Stored next) throws IOException {
        stored = next;
        if (!next.equals(written)) {
            written = null; // A write that fails may leave either content.
            JsonFile.write(file, next);
            written = next;
        }
    }
}
