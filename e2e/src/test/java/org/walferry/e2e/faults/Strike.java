package org.walferry.e2e.faults;

import java.time.Duration;

/**
 * One fault at one moment.
 *
 * @param variant picks among the ways of doing it, such as which process or which byte
 */
record Strike(Fault fault, Site site, Duration after, Duration lasting, int variant) {
    @Override
    public String toString() {
        return fault.label() + " " + site + "@" + after.toMillis();
    }
}
