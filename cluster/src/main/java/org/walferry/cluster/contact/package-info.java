/** What a standby last heard from its primary. */
@NullMarked
package org.walferry.cluster.contact;

import org.jspecify.annotations.NullMarked;
