package org.walferry.node.checkup;

import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.walferry.core.checkup.Finding;
import org.walferry.core.checkup.ServerFacts;
import org.walferry.core.hook.ArchiveCommand;
import org.walferry.core.pgconfig.ServerSettings.Setting;
import org.walferry.core.wal.ControlFile;

/** Compares a standby's configuration with the primary's. WAL carries none of it, so a failover would change it. */
record Drift(String member, ServerFacts standby, ServerFacts primary, Set<String> ignored) {
    static final String ACCESS_RULES = "pg_hba.conf";
    private static final String LISTEN = "listen_addresses";

    /** Settings that belong to a host or a role. */
    private static final Pattern MAY_DIFFER = Pattern.compile("port|listen_addresses|cluster_name|unix_socket_.*"
            + "|.*_(file|dir|directory)|log_filename|archive_(mode|command|library|cleanup_command)|restore_command"
            + "|recovery_.*|primary_.*|hot_standby|wal_retrieve_retry_interval|synchronous_standby_names"
            + "|transaction_.*");

    List<Finding> judge() {
        List<Finding> findings = new ArrayList<>(limits());
        List<Finding> drift = new ArrayList<>(settings());
        if (!ignored.contains(ACCESS_RULES) && !standby.accessRules().equals(primary.accessRules())) {
            drift.add(Finding.fault(
                    member,
                    "drift",
                    "pg_hba.conf differs from the primary's: " + ruleDifference(),
                    "make the rules the same and reload, or pass --ignore " + ACCESS_RULES));
        }
        if (!ignored.contains(LISTEN) && listensBeyondItsHost(primary) && !listensBeyondItsHost(standby)) {
            drift.add(Finding.warning(
                    member,
                    "drift",
                    LISTEN + " is '" + standby.value(LISTEN) + "'"
                            + standby.inForce().where(LISTEN) + ", so after a failover no other host could connect",
                    "add this host's address to it and restart PostgreSQL, or pass --ignore " + LISTEN));
        }
        if (!ignored.contains("archive_command") && isChained(primary) && !isChained(standby)) {
            drift.add(Finding.warning(
                    member,
                    "drift",
                    "the primary's archive_command runs another tool beside the hook and this one's does not, so that"
                            + " tool would get no WAL after a failover",
                    "give archive_command on " + member + " the primary's value, then restart the agent there, which"
                            + " puts in its own hook; or pass --ignore archive_command"));
        }
        if (!ignored.contains("archive_command") && isChained(standby) && !isChained(primary)) {
            drift.add(Finding.warning(
                    member,
                    "drift",
                    "archive_command runs another tool beside the hook and the primary's does not, so that tool gets"
                            + " no WAL now, and would get it after a change of role",
                    "give archive_command on the primary that tool's command too, as `HOOK && COMMAND`; or, if the tool"
                            + " is retired, leave only the hook in it on " + member
                            + "; or pass --ignore archive_command"));
        }
        findings.addAll(
                drift.isEmpty()
                        ? List.of(Finding.ok(member, "drift", "settings and access rules match the primary's"))
                        : drift);
        return findings;
    }

    private List<Finding> limits() {
        List<Finding> low = ControlFile.LIMITS.stream()
                .filter(name -> Integer.parseInt(standby.value(name)) < Integer.parseInt(primary.value(name)))
                .map(name -> Finding.fault(
                        member,
                        "limits",
                        name + " is " + standby.value(name) + ", below the primary's " + primary.value(name),
                        "raise it on " + member
                                + " and restart PostgreSQL there, as the agent will when replay needs it"))
                .toList();
        return low.isEmpty() ? List.of(Finding.ok(member, "limits", "at least the primary's")) : low;
    }

    private List<Finding> settings() {
        Set<String> names = new TreeSet<>(primary.settings().keySet());
        names.addAll(standby.settings().keySet());
        List<Finding> findings = new ArrayList<>();
        for (String name : names) {
            Setting here = standby.settings().get(name);
            Setting there = primary.settings().get(name);
            boolean compared = !ignored.contains(name)
                    && !ControlFile.LIMITS.contains(name)
                    && !MAY_DIFFER.matcher(name).matches();
            if (compared
                    && (isChosen(here) || isChosen(there))
                    && !standby.value(name).equals(primary.value(name))) {
                // Text may be a command with a secret in it.
                String how = here == null || there == null || here.isText()
                        ? " differs from the primary's"
                        : " is " + show(here) + ", and " + show(there) + " on the primary";
                findings.add(Finding.fault(
                        member,
                        "drift",
                        name + how + standby.inForce().where(name),
                        "make them the same, or pass --ignore " + name));
            }
        }
        return findings;
    }

    private String ruleDifference() {
        return primary.accessRules().stream()
                .filter(rule -> !standby.accessRules().contains(rule))
                .map(rule -> "it lacks `" + rule + "`")
                .findFirst()
                .or(() -> standby.accessRules().stream()
                        .filter(rule -> !primary.accessRules().contains(rule))
                        .map(rule -> "only it has `" + rule + "`")
                        .findFirst())
                .orElse("the rules are in another order");
    }

    private static boolean listensBeyondItsHost(ServerFacts server) {
        return !server.value(LISTEN).matches("(?i)([\\s,\"]|localhost|127\\.[0-9.]+|::1)*+");
    }

    private static boolean isChained(ServerFacts server) {
        return new ArchiveCommand(server.value("archive_command")).hasHookAndMore();
    }

    private static boolean isChosen(@Nullable Setting setting) {
        return setting != null && setting.chosen();
    }

    private static String show(Setting setting) {
        return setting.value() + (setting.unit().matches("\\d.*") ? " x " : "") + setting.unit();
    }
}
