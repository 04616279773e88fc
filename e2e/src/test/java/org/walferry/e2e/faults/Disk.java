package org.walferry.e2e.faults;

import java.nio.file.Path;
import org.walferry.e2e.harness.Account;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Wait;

/** The file system of one home: a small tmpfs where the test may mount one, which can then really be filled. */
final class Disk implements AutoCloseable {
    private static final String ROOMY = "size=512m";

    private final Path dir;
    private final boolean mounted;

    Disk(Path dir) {
        this.dir = dir;
        mounted = Account.CALLER_IS_ROOT
                && Result.of("mount", "-t", "tmpfs", "-o", ROOMY + ",mode=700", "tmpfs", dir)
                                .exit()
                        == 0;
        Account.give(dir);
    }

    Path dir() {
        return dir;
    }

    boolean canFill() {
        return mounted;
    }

    /** Shrinks it to what it holds, and so many bytes more. The kernel refuses if that has grown meanwhile. */
    void fill(int spareBytes) {
        Wait.until(dir + " to be full", () -> {
            long used = dir.toFile().getTotalSpace() - dir.toFile().getFreeSpace();
            return remount("size=" + (used + spareBytes)).exit() == 0;
        });
    }

    void makeRoom() {
        remount(ROOMY).ok();
    }

    private Result remount(String size) {
        return Result.of("mount", "--options-mode", "ignore", "-o", "remount," + size, dir);
    }

    @Override
    public void close() {
        if (mounted) {
            if (Boolean.getBoolean("walferry.keep")) {
                Result.of("cp", "-a", dir, dir + "-kept");
            }
            Result.of("umount", "--lazy", dir).ok();
        }
    }
}
