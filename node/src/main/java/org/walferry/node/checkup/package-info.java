/** {@code walferry check}: each member examines its own host, and the findings are compared. */
@NullMarked
package org.walferry.node.checkup;

import org.jspecify.annotations.NullMarked;
