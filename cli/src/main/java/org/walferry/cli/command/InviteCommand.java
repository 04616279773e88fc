package org.walferry.cli.command;

import java.io.IOException;
import java.nio.file.Path;
import java.util.concurrent.Callable;
import org.walferry.core.settings.HostPort;
import org.walferry.node.setup.Invitations;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        name = "invite",
        description = "On the primary: add a member, and write the secret file that it joins with.",
        footer = "  walferry invite west --address west.example.com:7432 --out west.invite")
final class InviteCommand implements Callable<Integer> {
    @Parameters(paramLabel = "NAME", description = "The new member's name.")
    String name;

    @Option(
            names = "--address",
            required = true,
            paramLabel = "HOST:PORT",
            description = "Where the other members will dial it.")
    HostPort address;

    @Option(
            names = "--out",
            required = true,
            paramLabel = "FILE",
            description = "The file to write, with mode 0600; or - for standard output, to pipe into `join -`.")
    Path out;

    @Mixin
    HomeOption home;

    @Override
    public Integer call() throws IOException {
        if (Invitations.isPipe(out)) {
            new Invitations(home.open(), System.err::println).inviteTo(System.out, name, address);
        } else {
            new Invitations(home.open(), System.out::println).invite(name, address, out);
        }
        return 0;
    }
}
