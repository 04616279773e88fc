/** Real servers, the packaged command and a faulty network, on loopback. A test starts from {@code Lab}. */
@NullMarked
package org.walferry.e2e.harness;

import org.jspecify.annotations.NullMarked;
