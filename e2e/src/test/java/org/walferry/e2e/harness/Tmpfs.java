package org.walferry.e2e.harness;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.nio.file.Path;
import java.util.List;

/** A small file system inside a lab, which goes with it. Only root can mount one. */
public record Tmpfs(Path dir, Result mounting) implements AutoCloseable {
    /** Where mounting is refused the folder is a plain one, and {@link #assumeMounted} skips the test. */
    public static Tmpfs mount(Lab lab, String folder, String options) {
        Path dir = lab.directory(folder);
        Result mounting = Account.CALLER_IS_ROOT
                ? Result.of("mount", "-t", "tmpfs", "-o", "mode=700," + options, "walferry-test", dir)
                : new Result(List.of("mount"), 1, "the tests do not run as root", "");
        return lab.closing(new Tmpfs(Account.give(dir), mounting));
    }

    public Tmpfs assumeMounted() {
        assumeTrue(mounting.exit() == 0, "needs a tmpfs of its own, and cannot mount one: " + mounting.text());
        return this;
    }

    /** Takes all the room but so many bytes, with a file that the caller deletes to give it back. */
    public Path fillBut(long bytes) {
        assumeMounted();
        Path filler = dir.resolve("filler");
        Result.of("fallocate", "-l", dir.toFile().getUsableSpace() - bytes, filler)
                .ok();
        return filler;
    }

    @Override
    public void close() {
        if (mounting.exit() == 0) {
            Result.of("umount", "--lazy", dir).ok();
        }
    }
}
