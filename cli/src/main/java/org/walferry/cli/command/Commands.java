package org.walferry.cli.command;

import java.lang.reflect.Constructor;
import java.util.List;
import java.util.Locale;

/** The commands that exist. The one named {@code name} is the class {@code NameCommand} of this package. */
public final class Commands {
    /** In the order of the help. */
    public static final List<String> NAMES = List.of(
            "init",
            "invite",
            "join",
            "remove",
            "run",
            "status",
            "check",
            "promote",
            "switchover",
            "rejoin",
            "drill",
            "backup",
            "list",
            "verify",
            "prune",
            "restore",
            "demo");

    private Commands() {}

    /** Classes are found by name so that only the command that runs is loaded. */
    public static Object create(String name) {
        try {
            Constructor<?> constructor = Class.forName(className(name)).getDeclaredConstructor();
            constructor.setAccessible(true);
            return constructor.newInstance();
        } catch (ReflectiveOperationException e) {
            throw new LinkageError("the command " + name + " cannot be loaded", e);
        }
    }

    private static String className(String name) {
        String home = name.equals("demo") ? "org.walferry.cli.demo" : Commands.class.getPackageName();
        return home + "." + name.substring(0, 1).toUpperCase(Locale.ROOT) + name.substring(1) + "Command";
    }
}
