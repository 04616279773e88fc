/** One class for each command. They parse arguments and print; the work is done elsewhere. */
@NullMarked
package org.walferry.cli.command;

import org.jspecify.annotations.NullMarked;
