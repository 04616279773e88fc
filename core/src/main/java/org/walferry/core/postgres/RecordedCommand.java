package org.walferry.core.postgres;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The command line that a server was last started with, from {@code postmaster.opts}. */
public record RecordedCommand(String program, List<String> arguments) {
    public static final String FILE = "postmaster.opts";

    private static final Pattern SETTING = Pattern.compile("(?:--|-c)?([A-Za-z_-]+)=(.*)", Pattern.DOTALL);

    /** Walferry writes these into a standby's files, which the command line would outrank. */
    private static final Pattern FOR_RECOVERY = Pattern.compile(
            "hot_standby|(restore|archive_cleanup|recovery_end)_command|primary_(conninfo|slot_name)"
                    + "|promote_trigger_file|wal_retrieve_retry_interval|recovery_(target.*|min_apply_delay|prefetch)",
            Pattern.CASE_INSENSITIVE);

    public static Optional<RecordedCommand> read(Path pgdata) throws IOException {
        Path file = pgdata.resolve(FILE);
        return Files.exists(file) ? Optional.of(parse(new String(Files.readAllBytes(file), UTF_8))) : Optional.empty();
    }

    /** PostgreSQL puts each argument in double quotes and escapes nothing. */
    static RecordedCommand parse(String text) {
        String line = text.stripTrailing();
        int first = line.indexOf(" \"");
        if (first < 0 || !line.endsWith("\"") || first + 2 >= line.length()) {
            return new RecordedCommand(line, List.of());
        }
        String quoted = line.substring(first + 2, line.length() - 1);
        return new RecordedCommand(line.substring(0, first), List.of(quoted.split("\" \"", -1)));
    }

    /** The options that say more than where the data is and which port it has. Values are left out: they may be secret. */
    public List<String> ownOptions() {
        List<String> own = new ArrayList<>();
        for (Iterator<String> words = arguments.iterator(); words.hasNext(); ) {
            String option = nextOption(words);
            if (!option.matches("(?s)-[Dp].*|(--|-c)(data[_-]directory|port)=.*")) {
                own.add(option.replaceFirst("(?s)=.*", ""));
            }
        }
        return own;
    }

    /**
     * The arguments that start this server again. Those that came with a copy of another server are dropped,
     * and on a standby those that steer recovery.
     */
    static List<String> forServer(ServerSpec spec) throws IOException {
        Path directory = spec.pgdata();
        boolean isStandby = Files.exists(spec.pgdata().resolve("standby.signal"));
        List<String> kept = new ArrayList<>();
        Iterator<String> recorded = read(spec.pgdata())
                .map(RecordedCommand::arguments)
                .orElse(List.of())
                .iterator();
        while (recorded.hasNext()) {
            String argument = nextOption(recorded);
            Matcher setting = SETTING.matcher(argument);
            String name = setting.matches() ? setting.group(1).replace('-', '_') : "";
            if (isStandby && FOR_RECOVERY.matcher(name).matches()) {
                continue;
            }
            if (argument.startsWith("-D") || name.equals("data_directory")) {
                Path named = Path.of(argument.startsWith("-D") ? argument.substring(2) : setting.group(2));
                if (named.isAbsolute() && holdsOnlyConfiguration(named)) {
                    directory = named;
                } else if (named.isAbsolute() && !(Files.exists(named) && Files.isSameFile(named, spec.pgdata()))) {
                    return List.of("-D", spec.pgdata().toString());
                }
            } else if (argument.startsWith("-p") || name.equals("port")) {
                kept.addAll(List.of("-p", Integer.toString(spec.port())));
            } else if (argument.startsWith("-c") && !name.isEmpty()) {
                if (!name.equals("config_file") || Files.exists(Path.of(setting.group(2)))) {
                    kept.addAll(List.of("-c", argument.substring(2)));
                }
            } else {
                kept.add(argument);
            }
        }
        kept.addAll(0, List.of("-D", directory.toString()));

        return kept;
    }

    /** With its value joined to it. */
    private static String nextOption(Iterator<String> words) {
        String word = words.next();
        return List.of("-D", "-p", "-c").contains(word) && words.hasNext() ? word + words.next() : word;
    }

    private static boolean holdsOnlyConfiguration(Path directory) {
        return Files.exists(directory.resolve("postgresql.conf")) && !Files.exists(directory.resolve("PG_VERSION"));
    }
}
