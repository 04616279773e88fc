package org.walferry.cli.command;

import java.io.IOException;
import java.util.concurrent.Callable;
import org.walferry.node.setup.Register;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        name = "register",
        description = "Make this node's server a Debian cluster that systemd runs.",
        footer = "  walferry register --restart")
final class RegisterCommand implements Callable<Integer> {
    @Option(names = "--restart", description = "Restart PostgreSQL if it runs outside its unit.")
    boolean restart;

    @Mixin
    HomeOption home;

    @Override
    public Integer call() throws IOException {
        new Register(home.open(), restart).run(System.out::println);
        return 0;
    }
}
