package org.walferry.node.checkup;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.UUID;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.etcd.EtcdClient;
import org.walferry.core.Failure;
import org.walferry.core.checkup.Finding;
import org.walferry.core.members.Roster;
import org.walferry.core.settings.Durations;
import org.walferry.core.settings.EtcdSettings;
import org.walferry.core.settings.EtcdSettings.Endpoint;
import org.walferry.core.settings.FailoverSettings;
import org.walferry.core.settings.Sizes;

/** Tries each of etcd's endpoints from this host, and compares the members' settings for automatic failover. */
final class EtcdExam {
    private static final String CHECK = "etcd";
    private static final Duration LIMIT = Duration.ofSeconds(3);

    /** Three quarters of etcd's default quota; it does not tell which it has. */
    private static final long LARGE_BYTES = 3L << 29;

    private final String member;
    private final Roster roster;
    private final FailoverSettings settings;
    private final List<Finding> findings = new ArrayList<>();
    private final Set<Long> clusters = new TreeSet<>();

    /** @param shared what must be alike on all members, by the name that a message gives it */
    record Result(List<Finding> findings, Map<String, String> shared) {}

    EtcdExam(String member, Roster roster, FailoverSettings settings) {
        this.member = member;
        this.roster = roster;
        this.settings = settings;
    }

    Result run() {
        Map<String, String> shared = new TreeMap<>(Map.of("failover", settings.auto() ? "auto" : "manual"));
        settings.etcd().ifPresent(etcd -> {
            etcd.endpoints().forEach(endpoint -> examine(etcd, endpoint));
            judgePlaces(etcd);
            shared.put("failover_after", Durations.format(settings.after()));
            shared.put("failover_max_loss", Durations.format(settings.maxLoss()));
            shared.put("etcd_prefix", etcd.prefix());
            if (clusters.size() == 1) {
                shared.put(
                        "the etcd cluster behind etcd_endpoints",
                        Long.toHexString(clusters.iterator().next()));
            }
        });
        if (clusters.size() > 1) {
            findings.add(Finding.fault(
                    member,
                    CHECK,
                    "etcd_endpoints leads to " + clusters.size() + " different etcd clusters",
                    "name only the members of one"));
        }
        return new Result(findings, shared);
    }

    /** A member of an earlier release tells nothing, and has no automatic failover. */
    static List<Finding> compare(
            String member, @Nullable Map<String, String> own, String primary, @Nullable Map<String, String> primarys) {
        Map<String, String> manual = Map.of("failover", "manual");
        Map<String, String> model = Objects.requireNonNullElse(primarys, manual);
        return new TreeMap<>(Objects.requireNonNullElse(own, manual))
                .entrySet().stream()
                        .filter(it -> !it.getValue().equals(model.getOrDefault(it.getKey(), it.getValue())))
                        .map(it -> Finding.fault(
                                member,
                                "walferry.toml",
                                it.getKey() + " is " + it.getValue() + " here, and " + model.get(it.getKey()) + " on "
                                        + primary,
                                "set it alike on all members, and restart their agents"))
                        .toList();
    }

    private void examine(EtcdSettings etcd, Endpoint endpoint) {
        String key = etcd.prefix() + roster.clusterId() + "/check/" + member;
        try (EtcdClient client = new EtcdClient(etcd, List.of(endpoint), LIMIT)) {
            String value = UUID.randomUUID().toString();
            client.swap(key, client.get(key), value);
            if (client.get(key) == null) {
                throw new Failure("etcd at " + endpoint + " did not keep what was written", "see its log");
            }
            client.delete(key);
            findings.add(health(client, endpoint));
        } catch (Failure e) {
            findings.add(Finding.fault(member, CHECK, e));
        }
    }

    private Finding health(EtcdClient client, Endpoint endpoint) {
        EtcdClient.Health health;
        try {
            health = client.health();
        } catch (Failure onlyForRoot) {
            return Finding.ok(member, CHECK, endpoint + " reads and writes, and does not tell this user its size");
        }
        clusters.add(health.clusterId());
        String size = Sizes.format(health.databaseBytes());
        return health.databaseBytes() < LARGE_BYTES && health.alarms().isEmpty()
                ? Finding.ok(member, CHECK, endpoint + " reads and writes; version " + health.version() + ", " + size)
                : Finding.warning(
                        member,
                        CHECK,
                        "etcd at " + endpoint + " holds " + size
                                + ", and takes no writes beyond its quota, 2 GiB by default"
                                + health.alarms().stream()
                                        .map(alarm -> "; " + alarm.strip())
                                        .collect(Collectors.joining()),
                        "start it with --auto-compaction-retention=1h, and run `etcdctl defrag`");
    }

    private void judgePlaces(EtcdSettings etcd) {
        String host = roster.member(member).map(it -> it.address().host()).orElse("");
        long here = etcd.endpoints().stream()
                .map(endpoint -> endpoint.address().host())
                .filter(name -> name.equalsIgnoreCase(host) || name.matches("localhost|127\\..*|::1"))
                .count();
        if (2 * here >= etcd.endpoints().size()) {
            findings.add(Finding.warning(
                    member,
                    CHECK,
                    "half or more of etcd_endpoints are on this host; if etcd goes down with it, the primary is fenced or nobody takes over",
                    "run most of etcd's members on other hosts, and name them all"));
        }
        if (etcd.user().isPresent() && etcd.endpoints().stream().anyMatch(endpoint -> !endpoint.tls())) {
            findings.add(Finding.warning(
                    member, CHECK, "etcd's password travels unencrypted", "use https:// in etcd_endpoints"));
        }
    }
}
