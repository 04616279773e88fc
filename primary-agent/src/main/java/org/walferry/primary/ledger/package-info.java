/** What a primary must remember across restarts: its grace, each member's needs, and who was given up. */
@NullMarked
package org.walferry.primary.ledger;

import org.jspecify.annotations.NullMarked;
