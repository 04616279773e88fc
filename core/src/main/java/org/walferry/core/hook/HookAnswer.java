package org.walferry.core.hook;

import java.nio.file.Path;

/** What the agent tells a hook. To make it fail with a message, a handler throws. */
public sealed interface HookAnswer {
    HookAnswer ARCHIVED = new Word("archived");
    /** The file is in its place. The word is the one on which every release's hook succeeds. */
    HookAnswer DELIVERED = ARCHIVED;

    HookAnswer ABSENT = new Word("absent");

    /** Not yet: the hook fails quietly so that PostgreSQL asks again, unless that would end recovery. */
    HookAnswer LATER = new Word("later");

    String line();

    record Word(String line) implements HookAnswer {}

    /** The agent renames the file if it safely can, and otherwise the hook moves it. */
    record Deliver(Path file) implements HookAnswer {
        @Override
        public String line() {
            return "deliver " + file.toAbsolutePath();
        }
    }
}
