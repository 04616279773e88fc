package org.walferry.cli.command;

import java.io.IOException;
import java.util.concurrent.Callable;
import org.walferry.node.setup.Invitations;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Parameters;

@Command(
        name = "remove",
        description = "On the primary: forget a member, which is refused from then on.",
        footer = "  walferry remove west")
final class RemoveCommand implements Callable<Integer> {
    @Parameters(paramLabel = "NAME", description = "The member's name.")
    String name;

    @Mixin
    HomeOption home;

    @Override
    public Integer call() throws IOException {
        new Invitations(home.open(), System.out::println).remove(name);
        return 0;
    }
}
