package org.walferry.e2e.recovery;

import java.util.ArrayList;
import java.util.List;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Ports;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Server;

/** A run of {@code restore}, and the server that it is to make. */
public record Restored(Result result, Server server) {
    /** Restores from the node's archive into a folder of the lab, on a new port. */
    public static Restored from(Node node, String folder, Object... options) {
        Server own = node.server();
        Server copy = own.lab()
                .serverAt(own.lab().path(folder), own.postgres(), Ports.next())
                .as(own.login());
        List<Object> words = new ArrayList<>(List.of("restore", "--to", copy.pgdata(), "--pg-port", copy.port()));
        words.addAll(List.of(options));
        return new Restored(node.walferry(words.toArray()), copy);
    }

    public Server ok() {
        result.ok();
        return server;
    }

    /** The query's first column on the copy, which is then stopped. */
    public List<String> lookAndStop(String query) {
        List<String> column = ok().column(query);
        server.pgCtl("stop", "-m", "immediate").ok();
        return column;
    }
}
