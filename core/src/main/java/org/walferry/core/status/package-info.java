/** What a node reports of itself. These records are the keys of {@code status --json}, which are only ever added to. */
@NullMarked
package org.walferry.core.status;

import org.jspecify.annotations.NullMarked;
