/** Takes WAL and backups from the primary, and says only of what is on disk that it is safe. */
@NullMarked
package org.walferry.standby.receive;

import org.jspecify.annotations.NullMarked;
