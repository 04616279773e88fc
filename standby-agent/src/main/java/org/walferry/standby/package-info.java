/** The standby agent: puts together receiving, seeding, replay and promotion. */
@NullMarked
package org.walferry.standby;

import org.jspecify.annotations.NullMarked;
