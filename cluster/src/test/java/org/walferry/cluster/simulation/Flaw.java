package org.walferry.cluster.simulation;

/** A repair outside the protocol's rules, which a test may take out of the simulated drivers. */
enum Flaw {
    NONE,
    /** A server that opens short of its received WAL drops the rest. */
    UNREPLAYED_WAL_IS_DROPPED,
    /** A standby takes the primary's WAL over its own. */
    NO_PROOF_OF_PREFIX,
    /** A removed member's call is refused without a word. */
    REMOVED_CALLER_IS_TOLD_NOTHING
}
