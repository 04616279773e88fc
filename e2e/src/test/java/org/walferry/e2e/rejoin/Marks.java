package org.walferry.e2e.rejoin;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.walferry.core.wal.Lsn;
import org.walferry.e2e.harness.LiveStatus;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Wait;

/** Commits that stay in the open segment, and where they end up. */
final class Marks {
    private Marks() {}

    /** Returns the transaction's id. */
    static String commit(Node primary, String name) {
        return primary.server().text("insert into marks values ($$" + name + "$$) returning xmin");
    }

    static void awaitReceived(Node standby, Node primary) {
        Lsn flushed = Lsn.parse(primary.server().text("select pg_current_wal_flush_lsn()"));
        Wait.until(
                standby.name() + " to have the tail",
                () -> !LiveStatus.ask(standby).orElseThrow().durableLsn().isBefore(flushed));
    }

    /** The transactions in all the lists that rejoins have written on this node. */
    static List<String> savedBy(Node node) throws IOException {
        List<String> xids = new ArrayList<>();
        try (Stream<Path> files = Files.walk(node.home().resolve("archive/aside"))) {
            for (Path list : files.filter(file -> file.toString().matches(".*/before-rejoin.*/commits.tsv"))
                    .toList()) {
                Files.readAllLines(list).stream().skip(1).forEach(line -> xids.add(line.split("\t", -1)[0]));
            }
        }
        return xids;
    }
}
