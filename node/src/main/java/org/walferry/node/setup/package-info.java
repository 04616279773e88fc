/** Makes homes and members. Everything is checked before anything is written, and a failure undoes the rest. */
@NullMarked
package org.walferry.node.setup;

import org.jspecify.annotations.NullMarked;
