/**
 * Rehearses a failover on a sealed, throwaway copy, fed and promoted by the code that feeds and promotes the standby. A
 * drill only reads the archive.
 */
@NullMarked
package org.walferry.recovery.drill;

import org.jspecify.annotations.NullMarked;
