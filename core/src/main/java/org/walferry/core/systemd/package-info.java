/**
 * The agent as a service of systemd, and its server as a Debian cluster. All of it is inert on a host without systemd
 * or without the package.
 */
@NullMarked
package org.walferry.core.systemd;

import org.jspecify.annotations.NullMarked;
