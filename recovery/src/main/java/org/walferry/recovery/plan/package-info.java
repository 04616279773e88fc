/**
 * Works out how a recovery can reach its target: which backup, which WAL, and where replay stops. Restores, drills and
 * promotions to a target all ask here first. Nothing here starts a server.
 */
@NullMarked
package org.walferry.recovery.plan;

import org.jspecify.annotations.NullMarked;
