/** Where a recovery is to stop, from what a person typed to the settings that PostgreSQL gets. */
@NullMarked
package org.walferry.recovery.target;

import org.jspecify.annotations.NullMarked;
