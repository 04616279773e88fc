/** The entry point of the {@code walferry} command. */
@NullMarked
package org.walferry.cli;

import org.jspecify.annotations.NullMarked;
