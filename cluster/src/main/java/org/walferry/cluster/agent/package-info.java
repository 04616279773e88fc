/** What the node process and the agent that it hosts know of each other. */
@NullMarked
package org.walferry.cluster.agent;

import org.jspecify.annotations.NullMarked;
