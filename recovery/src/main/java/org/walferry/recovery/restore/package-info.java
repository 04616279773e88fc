/**
 * Point-in-time recovery from a home and its archive, with no agent. PostgreSQL is always given a target that the plan
 * has seen in the WAL, so damage makes it fail rather than open early. Until the restore is done, its directory stays
 * marked as unfinished.
 */
@NullMarked
package org.walferry.recovery.restore;

import org.jspecify.annotations.NullMarked;
