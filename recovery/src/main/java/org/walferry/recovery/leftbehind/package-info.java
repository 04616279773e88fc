/** WAL that a node has and the primary's history lacks: which commits it holds, and how to get them back. */
@NullMarked
package org.walferry.recovery.leftbehind;

import org.jspecify.annotations.NullMarked;
