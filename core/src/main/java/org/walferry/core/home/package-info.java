/**
 * A node's owner-only directory. {@code node.json} is written last, so a directory without it is not a home, and every
 * file is replaced whole, so readers need no lock.
 */
@NullMarked
package org.walferry.core.home;

import org.jspecify.annotations.NullMarked;
