package org.walferry.core.settings;

/** Whether a standby's server gets only finished segments, or the tail too. */
public enum ReplayMode {
    SEGMENTS,
    LIVE
}
