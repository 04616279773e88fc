/**
 * The operator's {@code walferry.toml} with its overrides from the environment, and the values that
 * people type: sizes, durations, addresses and text files. A spelling with one meaning is accepted;
 * any other is refused with its line and a fix. {@link org.walferry.core.settings.Setting} lists
 * the keys.
 */
@NullMarked
package org.walferry.core.settings;

import org.jspecify.annotations.NullMarked;
