package org.walferry.cli.command;

import java.io.IOException;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.Callable;
import org.walferry.cli.output.CheckView;
import org.walferry.cli.output.Terminal;
import org.walferry.cluster.store.Roles;
import org.walferry.core.home.Home;
import org.walferry.core.json.Json;
import org.walferry.core.link.Peers;
import org.walferry.node.checkup.Checkup;
import org.walferry.node.daemon.StatusSource;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        name = "check",
        description = "Test every member's set-up, and follow a real segment to each. Exits 1 on any fault.",
        footer = "  walferry check --ignore shared_buffers,pg_hba.conf")
final class CheckCommand implements Callable<Integer> {
    @Option(names = "--json", description = "Print one JSON object.")
    boolean json;

    @Option(
            names = "--ignore",
            split = ",",
            paramLabel = "NAME",
            description = "A PostgreSQL setting, or pg_hba.conf, that is meant to differ between the servers."
                    + " With synchronous_commit, commits may also be exempt from tail = sync.")
    Set<String> ignored = new HashSet<>();

    @Mixin
    HomeOption homeOption;

    @Override
    public Integer call() throws IOException, InterruptedException {
        Home home = homeOption.open();
        try (Peers peers = new Peers(Roles.open(home))) {
            Checkup.Report report = new Checkup(home, StatusSource.read(home), peers).run(ignored);
            System.out.print(json ? Json.write(report) + "\n" : CheckView.render(report, Terminal.out()));
            return report.ok() ? 0 : 1;
        }
    }
}
