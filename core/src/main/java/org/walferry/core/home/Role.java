package org.walferry.core.home;

/** Which agent a node runs. A primary that was replaced stays PRIMARY, though the roster names another, until it rejoins. */
public enum Role {
    PRIMARY,
    STANDBY
}
