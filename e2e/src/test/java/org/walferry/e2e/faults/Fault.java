package org.walferry.e2e.faults;

import java.util.Locale;

/** What can be done to one site. */
enum Fault {
    KILL_AGENT(Part.AGENT),
    FREEZE_AGENT(Part.AGENT),
    KILL_HOOK(Part.HOOK),
    FREEZE_HOOK(Part.HOOK),
    /** The whole server, the postmaster alone, or one of its children. */
    KILL_POSTGRES(Part.POSTGRES),
    FREEZE_POSTGRES(Part.POSTGRES),
    CUT_LINK(Part.LINK),
    STALL_LINK(Part.LINK),
    SLOW_LINK(Part.LINK),
    FILL_DISK(Part.DISK),
    DAMAGE_SEGMENT(Part.DISK),
    /** With the server killed first, so that replay comes upon the damage. */
    DAMAGE_BEFORE_REPLAY(Part.POSTGRES),
    DAMAGE_TAIL(Part.DISK),
    KILL_REJOIN(Part.COMMAND);

    /** Faults on one part of a site take turns; all others overlap. */
    enum Part {
        AGENT,
        HOOK,
        POSTGRES,
        LINK,
        DISK,
        COMMAND
    }

    private final Part part;

    Fault(Part part) {
        this.part = part;
    }

    Part part() {
        return part;
    }

    String label() {
        return name().toLowerCase(Locale.ROOT).replace('_', ' ');
    }
}
