package org.walferry.e2e.faults;

import java.util.Locale;

/** The ways in which a primary is lost and the cluster is made whole again. {@link Incidents} plays them. */
enum Incident {
    PLAIN_FAILOVER,
    OLD_PRIMARY_REBOOTS,
    AUTOMATIC_REJOIN,
    FAILBACK,
    DEATH_IN_MID_PROMOTION,
    TWO_TRIGGERS,
    PG_PROMOTE,
    ROLLBACK_TO_A_SNAPSHOT,
    MEMBERS_CHANGE_MEANWHILE;

    String label() {
        return name().toLowerCase(Locale.ROOT).replace('_', ' ');
    }
}
