/** The process behind {@code walferry run}: it hosts the agent of the node's role, and changes it when the role does. */
@NullMarked
package org.walferry.node.daemon;

import org.jspecify.annotations.NullMarked;
