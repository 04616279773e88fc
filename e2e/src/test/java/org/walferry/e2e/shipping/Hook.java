package org.walferry.e2e.shipping;

import java.nio.file.Path;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Result;

/** Calls a home's hook as PostgreSQL would, for files that PostgreSQL does not make on demand. */
record Hook(Lab lab, Node node) {
    Result archive(String name, Path file) {
        return lab.exec("bash", node.home().resolve("walferry-hook"), "archive", name, file);
    }

    Result restore(String name, Path target) {
        return lab.exec("bash", node.home().resolve("walferry-hook"), "restore", name, target);
    }
}
