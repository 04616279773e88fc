package org.walferry.cli.command;

import java.util.List;
import org.walferry.cli.demo.DemoCommand;

/** The commands that exist. */
public final class Commands {
    /** In the order of the help. */
    public static final List<String> NAMES = List.of(
            "init",
            "invite",
            "join",
            "remove",
            "register",
            "run",
            "status",
            "check",
            "promote",
            "switchover",
            "auto-failover",
            "rejoin",
            "drill",
            "backup",
            "list",
            "verify",
            "prune",
            "restore",
            "demo");

    private Commands() {}

    /** One at a time, so that only the command that runs is loaded. */
    public static Object create(String name) {
        return switch (name) {
            case "init" -> new InitCommand();
            case "invite" -> new InviteCommand();
            case "join" -> new JoinCommand();
            case "remove" -> new RemoveCommand();
            case "register" -> new RegisterCommand();
            case "run" -> new RunCommand();
            case "status" -> new StatusCommand();
            case "check" -> new CheckCommand();
            case "promote" -> new PromoteCommand();
            case "switchover" -> new SwitchoverCommand();
            case "auto-failover" -> new AutoFailoverCommand();
            case "rejoin" -> new RejoinCommand();
            case "drill" -> new DrillCommand();
            case "backup" -> new BackupCommand();
            case "list" -> new ListCommand();
            case "verify" -> new VerifyCommand();
            case "prune" -> new PruneCommand();
            case "restore" -> new RestoreCommand();
            case "demo" -> new DemoCommand();
            default -> throw new IllegalArgumentException("no such command: " + name);
        };
    }
}
