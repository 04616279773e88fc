package org.walferry.core.postgres;

import static java.util.stream.Collectors.joining;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import java.util.regex.Pattern;

/** The settings of Walferry's sessions, which outrank the server's, a database's and a role's. */
public final class SessionSettings {
    /** Only the catalog: anyone who may create a function elsewhere could have a superuser call it. */
    public static final String SAFE_SEARCH_PATH = "pg_catalog,pg_temp";

    private static final List<String> WHATEVER_THE_VERSION = List.of(
            // Who we are, and what a transaction may do. A hot standby refuses serializable ones.
            "role=none",
            "default_transaction_read_only=off",
            "default_transaction_isolation=read committed",
            "default_transaction_deferrable=off",
            "exit_on_error=off",
            // No limit meant for applications may end a backup, and no commit of ours may wait for a standby.
            "statement_timeout=0",
            "lock_timeout=0",
            "idle_in_transaction_session_timeout=0",
            "idle_session_timeout=0",
            "tcp_user_timeout=0",
            "wal_sender_timeout=60s",
            "post_auth_delay=0",
            "synchronous_commit=local",
            "work_mem=4MB",
            "temp_file_limit=-1",
            "temp_tablespaces=",
            "default_tablespace=",
            "default_table_access_method=heap",
            // How statements are read, and values written. The driver sets DateStyle and client_encoding.
            "standard_conforming_strings=on",
            "array_nulls=on",
            "transform_null_equals=off",
            "quote_all_identifiers=off",
            "bytea_output=hex",
            "IntervalStyle=postgres",
            "extra_float_digits=1",
            "lc_messages=C",
            "client_min_messages=error",
            // Damage must show, and a small query needs neither a compiler nor workers.
            "zero_damaged_pages=off",
            "ignore_checksum_failure=off",
            "jit=off",
            "max_parallel_workers_per_gather=0");

    /**
     * These act before the first statement. The others are set by that statement, which leaves the server's own values
     * readable in {@code reset_val}.
     */
    private static final Pattern NEEDED_AT_LOGIN =
            Pattern.compile("role|client_min_messages|default_transaction_isolation|event_triggers"
                    + "|post_auth_delay|.*_preload_libraries|(statement|lock|transaction|idle_.*)_timeout");

    private final Map<String, String> values;

    private SessionSettings(Map<String, String> values) {
        this.values = values;
    }

    /** For Walferry's own SQL, as libpq's {@code options} or {@code PGOPTIONS}. */
    public static String forOwnSql(int major) {
        return own(major).asOptions(name -> true);
    }

    static SessionSettings own(int major) {
        Map<String, String> settings = common(major);
        settings.put("search_path", SAFE_SEARCH_PATH);
        settings.put("session_preload_libraries", "");
        settings.put("local_preload_libraries", "");
        return new SessionSettings(settings);
    }

    /** Leaves the search path and the preloaded libraries as an application would find them. */
    static SessionSettings application(int major) {
        return new SessionSettings(common(major));
    }

    String loginOptions() {
        return asOptions(NEEDED_AT_LOGIN.asMatchPredicate());
    }

    String firstStatement() {
        return values.entrySet().stream()
                .filter(it -> !NEEDED_AT_LOGIN.matcher(it.getKey()).matches())
                .map(it -> "pg_catalog.set_config('" + it.getKey() + "', '" + it.getValue() + "', false)")
                .collect(joining(", ", "SELECT ", ""));
    }

    private static Map<String, String> common(int major) {
        Map<String, String> settings = new LinkedHashMap<>();
        for (String setting : WHATEVER_THE_VERSION) {
            int equals = setting.indexOf('=');
            settings.put(setting.substring(0, equals), setting.substring(equals + 1));
        }
        settings.put(major >= 16 ? "debug_parallel_query" : "force_parallel_mode", "off");
        if (major >= 17) {
            settings.put("transaction_timeout", "0");
            settings.put("event_triggers", "off");
        }
        return settings;
    }

    private String asOptions(Predicate<String> names) {
        return values.entrySet().stream()
                .filter(it -> names.test(it.getKey()))
                .map(it -> "-c " + it.getKey() + "=" + it.getValue().replace(" ", "\\ "))
                .collect(joining(" "));
    }
}
