/**
 * Who belongs to a cluster. There is no certificate authority: the roster pins each member's certificate.
 */
@NullMarked
package org.walferry.core.members;

import org.jspecify.annotations.NullMarked;
