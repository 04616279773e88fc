package org.walferry.core.settings;

/** Whether the open segment is shipped, and whether commits wait for that. */
public enum TailMode {
    OFF,
    ASYNC,
    SYNC
}
