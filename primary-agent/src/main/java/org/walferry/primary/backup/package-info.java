/** Takes base backups, of a running primary or of a stopped server. It only reads the data directory. */
@NullMarked
package org.walferry.primary.backup;

import org.jspecify.annotations.NullMarked;
