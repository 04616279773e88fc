package org.walferry.core.postgres;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.nio.file.Files;
import java.time.Instant;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * A postmaster's children as their titles describe them, for when SQL cannot be had. A title says what the process is
 * whatever {@code update_process_title} says; what it is doing follows only if that is on.
 */
public final class ServerProcesses {
    private static final String PROGRAM = "postgres: ";

    /** User, database and peer. A walsender's title has the same shape. */
    private static final Pattern CLIENT = Pattern.compile("(?!walsender ).+ .+ (\\[local]|\\S+\\(\\d+\\))( .*)?");

    private static final Pattern WALSENDER = Pattern.compile("walsender .*");
    private static final Pattern ARCHIVER = Pattern.compile("archiver( .*)?");
    private static final Pattern STARTUP = Pattern.compile("startup( .*)?");

    /** {@code title} lacks the program's name and the {@code cluster_name}, and never holds a query's text. */
    public record Child(ProcessHandle process, String title) {
        public boolean isWaitingForAnother() {
            return title.endsWith(" waiting");
        }

        /** Outside any transaction. */
        public boolean isIdle() {
            return title.endsWith(" idle");
        }

        /** A mark that stays the same while the process does no work. Empty if it is at work, or runs a command. */
        public Optional<String> sleepMark() {
            // Its state; then its own and its reaped children's page faults and processor time.
            List<String> stat =
                    List.of(read(process, "stat").replaceFirst("(?s).*\\) ", "").split(" "));
            return stat.size() > 15
                            && stat.get(0).equals("S")
                            && process.children().findAny().isEmpty()
                    ? Optional.of(process.pid() + " " + stat.subList(7, 15))
                    : Optional.empty();
        }
    }

    private final List<Child> children;

    private ServerProcesses(List<Child> children) {
        this.children = children;
    }

    public static ServerProcesses of(PgServer server) {
        return among(server.postmaster().flatMap(postmaster -> ProcessHandle.of(postmaster.pid())).stream()
                .flatMap(ProcessHandle::children)
                .sorted(Comparator.comparing((ProcessHandle child) ->
                                child.info().startInstant().orElse(Instant.MAX))
                        .thenComparing(ProcessHandle::pid))
                .map(child -> new Child(child, read(child, "cmdline")))
                .toList());
    }

    /** A {@code cluster_name} may look like anything, a peer included. It is what all the titles begin with. */
    static ServerProcesses among(List<Child> untrimmed) {
        List<Child> titled = untrimmed.stream()
                .filter(child -> child.title().startsWith(PROGRAM))
                .toList();
        String common = titled.stream()
                .map(Child::title)
                .reduce(ServerProcesses::commonStart)
                .orElse(PROGRAM);
        int start = common.lastIndexOf(": ") + 2;
        return new ServerProcesses(titled.stream()
                .map(child -> new Child(
                        child.process(),
                        child.title()
                                .substring(start)
                                .replace('\0', ' ')
                                .strip()
                                .replaceAll("[^ -~]", "?")))
                .toList());
    }

    /** The client backends, oldest first. */
    public List<Child> clients() {
        return children.stream().filter(ServerProcesses::isClient).toList();
    }

    /** The process that replays WAL. */
    public Optional<Child> startup() {
        return titled(STARTUP).findFirst();
    }

    public Optional<Child> archiver() {
        return titled(ARCHIVER).findFirst();
    }

    public List<Child> walsenders() {
        return titled(WALSENDER).toList();
    }

    /** A user may be named like one of the server's own processes. */
    private Stream<Child> titled(Pattern title) {
        return children.stream().filter(child -> title.matcher(child.title()).matches() && !isClient(child));
    }

    private static boolean isClient(Child child) {
        return CLIENT.matcher(child.title()).matches();
    }

    private static String commonStart(String one, String other) {
        int length = 0;
        while (length < Math.min(one.length(), other.length()) && one.charAt(length) == other.charAt(length)) {
            length++;
        }
        return one.substring(0, length);
    }

    private static String read(ProcessHandle process, String entry) {
        try {
            return Files.readString(Processes.entry(process.pid(), entry), ISO_8859_1);
        } catch (IOException gone) {
            return "";
        }
    }
}
