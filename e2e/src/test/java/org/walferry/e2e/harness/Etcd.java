package org.walferry.e2e.harness;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** A real etcd that goes with its lab: {@code Etcd.in(lab).members(3).tls().start()}. */
public final class Etcd {
    /** With {@link EtcdOptions#password}, this user may read and write every key, and nothing more. */
    public static final String USER = "walferry";

    public static final String PASSWORD = "a pass:word";

    private static final String ROOT_PASSWORD = "root-password";
    private static final Path SERVER = Path.of("/usr/bin/etcd");
    private static final Path CLIENT = Path.of("/usr/bin/etcdctl");
    private static final AtomicInteger CLUSTERS = new AtomicInteger();

    private final Lab lab;
    private final EtcdOptions options;
    private final String name = "etcd" + CLUSTERS.incrementAndGet();
    private final List<Member> members;
    private final @Nullable Certificates certificates;
    private final Certificates.@Nullable Pair client;
    private int incarnation;
    private boolean requiresLogin;

    Etcd(Lab lab, EtcdOptions options) {
        this.lab = lab;
        this.options = options;
        certificates = options.tls ? new Certificates(lab, name + "-ca") : null;
        client = options.clientCertificates ? certificates().issue(USER, Place.LOOPBACK.address()) : null;
        members = IntStream.range(0, options.places.size())
                .mapToObj(index -> new Member(name + "-" + index, options.places.get(index)))
                .toList();
    }

    public static EtcdOptions in(Lab lab) {
        return new EtcdOptions(lab);
    }

    public static boolean isInstalled() {
        return Files.isExecutable(SERVER) && Files.isExecutable(CLIENT);
    }

    public List<Member> members() {
        return members;
    }

    public Member member(int index) {
        return members.get(index);
    }

    /** The members' URLs, separated by commas. */
    public String endpoints() {
        return members.stream().map(Member::endpoint).collect(Collectors.joining(","));
    }

    public Certificates certificates() {
        return Objects.requireNonNull(certificates, "this etcd has no TLS");
    }

    /** Gives a node the {@code etcd_*} settings that this etcd needs. */
    public Node configure(Node node) {
        node.set("etcd_endpoints", endpoints());
        if (certificates != null) {
            node.set("etcd_ca_file", certificates.caFile());
        }
        if (client != null) {
            node.set("etcd_cert_file", client.certificate()).set("etcd_key_file", client.key());
        }
        if (options.password) {
            Path file = lab.write(lab.path(name + ".password"), PASSWORD + "\n");
            Result.of("chmod", "600", file).ok();
            node.set("etcd_user", USER).set("etcd_password_file", file);
        }
        return node;
    }

    /** Starts the members that are down, and waits until all of them serve. */
    public Etcd start() {
        members.forEach(Member::start);
        members.forEach(Member::awaitServing);
        return this;
    }

    public Etcd kill() {
        members.forEach(Member::kill);
        return this;
    }

    public Etcd freeze() {
        members.forEach(Member::freeze);
        return this;
    }

    public Etcd thaw() {
        members.forEach(Member::thaw);
        return this;
    }

    /** Waits until a member that is neither down nor frozen says that it leads, and returns its index. */
    public int leader() {
        int[] leader = {-1};
        Wait.until(name + " to have a leader", () -> {
            leader[0] = (leader[0] + 1) % members.size();
            return member(leader[0]).isAwake() && member(leader[0]).leads();
        });
        return leader[0];
    }

    /** Replaces it with a new, empty cluster on the same endpoints, with the same user. */
    public Etcd wipe() {
        erase();
        return open();
    }

    public Path snapshot() {
        Path file = lab.path(name + "-" + System.nanoTime() + ".snapshot");
        member(leader()).etcdctl("snapshot", "save", file).ok();
        return file;
    }

    /** Replaces it with a new cluster on the same endpoints, which holds what the snapshot does. */
    public Etcd restore(Path snapshot) {
        erase();
        for (Member member : members) {
            List<Object> words = new ArrayList<>(List.of("snapshot", "restore", snapshot));
            words.addAll(member.identity());
            member.etcdctl(words.toArray()).ok();
        }
        return start();
    }

    /** Runs {@code etcdctl}, with every right, against the first member that is neither down nor frozen. */
    public Result etcdctl(Object... arguments) {
        return members.stream()
                .filter(Member::isAwake)
                .findFirst()
                .orElse(member(0))
                .etcdctl(arguments);
    }

    Etcd open() {
        requiresLogin = false;
        start();
        if (options.password) {
            etcdctl("user", "add", "root:" + ROOT_PASSWORD).ok();
            etcdctl("user", "grant-role", "root", "root").ok();
            etcdctl("user", "add", USER, "--new-user-password", PASSWORD).ok();
            etcdctl("role", "add", USER).ok();
            etcdctl("role", "grant-permission", USER, "readwrite", "", "--prefix")
                    .ok();
            etcdctl("user", "grant-role", USER, USER).ok();
            etcdctl("auth", "enable").ok();
            requiresLogin = true;
        }
        return this;
    }

    private void erase() {
        kill();
        incarnation++;
        members.forEach(member -> Result.of("rm", "-rf", lab.path(member.name)).ok());
    }

    /** One process of the cluster. Killing or starting it twice does no harm. */
    public final class Member {
        private final String name;
        private final Place place;
        private final int port = Ports.next();
        private final int peerPort = Ports.next();
        private final Certificates.@Nullable Pair certificate;
        private @Nullable Running process;
        private boolean frozen;

        private Member(String name, Place place) {
            this.name = name;
            this.place = place;
            certificate = certificates == null ? null : certificates.issue(name, place.address());
        }

        /** The port for clients. */
        public int port() {
            return port;
        }

        public String endpoint() {
            return (options.tls ? "https://" : "http://") + place.address() + ":" + port;
        }

        /** Does not wait, since a member serves only once a majority runs. */
        public Member start() {
            if (process != null && process.isAlive()) {
                return this;
            }
            List<Object> words = new ArrayList<>(List.of(SERVER, "--logger=zap", "--listen-peer-urls=" + peerUrl()));
            words.addAll(List.of("--listen-client-urls=" + endpoint(), "--advertise-client-urls=" + endpoint()));
            words.addAll(identity());
            if (certificate != null) {
                words.addAll(List.of("--cert-file=" + certificate.certificate(), "--key-file=" + certificate.key()));
            }
            if (options.clientCertificates) {
                words.addAll(List.of(
                        "--client-cert-auth",
                        "--trusted-ca-file=" + certificates().caFile()));
            }
            words.addAll(options.flags);
            Path log = lab.path(name + ".log");
            process = lab.start(place, Map.of(), log, log, words.toArray());
            return this;
        }

        /** Waits until it answers a linearizable read. */
        public Member awaitServing() {
            Wait.until(name + " to listen", () -> Ports.isListening(process().pid(), port));
            Wait.untilAsserted(name + " to serve", () -> etcdctl("get", "any").ok());
            return this;
        }

        public Member kill() {
            process().kill();
            frozen = false;
            return this;
        }

        public Member freeze() {
            process().signal("STOP");
            frozen = true;
            return this;
        }

        public Member thaw() {
            process().signal("CONT");
            frozen = false;
            return this;
        }

        public Result etcdctl(Object... arguments) {
            Map<String, String> environment = new HashMap<>(Map.of("ETCDCTL_ENDPOINTS", endpoint()));
            if (certificates != null) {
                environment.put("ETCDCTL_CACERT", certificates.caFile().toString());
            }
            if (client != null) {
                environment.put("ETCDCTL_CERT", client.certificate().toString());
                environment.put("ETCDCTL_KEY", client.key().toString());
            }
            if (requiresLogin) {
                environment.put("ETCDCTL_USER", "root:" + ROOT_PASSWORD);
            }
            List<Object> words = new ArrayList<>(List.of(CLIENT));
            words.addAll(List.of(arguments));
            return lab.begin(place, environment, words.toArray()).finish();
        }

        private boolean isAwake() {
            return process().isAlive() && !frozen;
        }

        private boolean leads() {
            Result answer = etcdctl("endpoint", "status", "--write-out=json");
            if (answer.exit() != 0) {
                return false;
            }
            JsonObject status = JsonParser.parseString(answer.out())
                    .getAsJsonArray()
                    .get(0)
                    .getAsJsonObject()
                    .getAsJsonObject("Status");
            String own = status.getAsJsonObject("header").get("member_id").getAsString();
            return status.has("leader") && status.get("leader").getAsString().equals(own);
        }

        private Running process() {
            return Objects.requireNonNull(process, name + " has not been started");
        }

        private String peerUrl() {
            return "http://" + place.address() + ":" + peerPort;
        }

        private List<String> identity() {
            String cluster = members.stream()
                    .map(member -> member.name + "=" + member.peerUrl())
                    .collect(Collectors.joining(","));
            return List.of(
                    "--name=" + name,
                    "--data-dir=" + lab.path(name),
                    "--initial-advertise-peer-urls=" + peerUrl(),
                    "--initial-cluster=" + cluster,
                    "--initial-cluster-token=" + Etcd.this.name + "-" + incarnation);
        }
    }
}
