package org.walferry.core.hook;

import java.nio.file.Path;

/** What the agent tells a hook. To make it fail with a message, a handler throws. */
public sealed interface HookAnswer {
    HookAnswer ARCHIVED = new Word("archived");
    HookAnswer ABSENT = new Word("absent");

    /** Not yet: the hook fails quietly so that PostgreSQL asks again, unless that would end recovery. */
    HookAnswer LATER = new Word("later");

    String line();

    record Word(String line) implements HookAnswer {}

    /** The hook moves the file itself, so an answer that comes too late delivers nothing. */
    record Deliver(Path file) implements HookAnswer {
        @Override
        public String line() {
            return "deliver " + file.toAbsolutePath();
        }
    }
}
