/** {@code walferry demo}: two throwaway servers, driven through the same commands that an operator would type. */
@NullMarked
package org.walferry.cli.demo;

import org.jspecify.annotations.NullMarked;
