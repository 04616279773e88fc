package org.walferry.e2e.partitions;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.Collectors;
import org.walferry.e2e.harness.Account;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Result;

/** Namespaces around a router, whose firewall makes the cuts. Nothing in them has a route to the outside. */
final class Network {
    static final String ADDRESSES = "10.77.0.0/16";

    /** How one side is cut off from the other. */
    enum Cut {
        /** Packets vanish, both ways. */
        SILENT("ip saddr NEAR ip daddr FAR drop", "ip saddr FAR ip daddr NEAR drop"),
        /** It still hears, and is not heard. */
        OUTBOUND("ip saddr NEAR ip daddr FAR drop"),
        /** It is still heard, so a request may be carried out and its answer lost. */
        INBOUND("ip saddr FAR ip daddr NEAR drop"),
        /** Connections are reset, both ways. */
        REFUSED(
                "ip saddr NEAR ip daddr FAR meta l4proto tcp reject with tcp reset",
                "ip saddr FAR ip daddr NEAR meta l4proto tcp reject with tcp reset"),
        /** Its own connections are silent, and those that the other side makes work. */
        CANNOT_DIAL("ct original ip saddr NEAR ct original ip daddr FAR drop"),
        /** Only its own connections work. */
        CANNOT_BE_DIALLED("ct original ip saddr FAR ct original ip daddr NEAR drop");

        @SuppressWarnings("ImmutableEnumChecker") // List.of is immutable.
        private final List<String> rules;

        Cut(String... rules) {
            this.rules = List.of(rules);
        }

        @Override
        public String toString() {
            return name().toLowerCase(Locale.ROOT).replace('_', ' ');
        }
    }

    private final Lab lab;
    private final Namespace router;
    private final List<String> rules = new ArrayList<>();
    private final List<Namespace> all = new ArrayList<>();

    /** Skips the test where namespaces cannot be made. */
    Network(Lab lab) throws IOException {
        assumeTrue(
                Account.CALLER_IS_ROOT
                        && Result.of("sh", "-c", "unshare --net sh -ec 'ip link; nft add table ip trial'")
                                        .exit()
                                == 0,
                "needs root, network namespaces, iproute2 and nftables");
        this.lab = lab;
        router = lab.closing(new Namespace("router", "10.77.0.1"));
        router.run("""
                echo 1 > /proc/sys/net/ipv4/ip_forward
                nft 'add table ip cuts; add chain ip cuts forward { type filter hook forward priority 0; }'""");
        apply();
    }

    Namespace add(String name) throws IOException {
        int number = all.size() + 1;
        String subnet = "10.77." + number;
        Namespace added = lab.closing(new Namespace(name, subnet + ".2"));
        router.run("""
                ip link add name port%1$d type veth peer name eth0 netns %2$d
                ip address add %3$s.1/24 dev port%1$d
                ip link set port%1$d up""".formatted(number, added.holderPid(), subnet));
        added.run("""
                ip address add %1$s.2/24 dev eth0
                ip link set eth0 up
                ip route add %2$s via %1$s.1""".formatted(subnet, ADDRESSES));
        all.add(added);
        return added;
    }

    List<Namespace> allBut(List<Namespace> some) {
        return all.stream().filter(other -> !some.contains(other)).toList();
    }

    /** Returns what repairs this cut, and leaves any others on the same links. */
    synchronized Runnable cut(Cut how, List<Namespace> near, List<Namespace> far) {
        List<String> added = how.rules.stream()
                .map(rule -> rule.replace("NEAR", setOf(near)).replace("FAR", setOf(far)))
                .toList();
        rules.addAll(added);
        apply();
        return () -> remove(added);
    }

    private synchronized void remove(List<String> repaired) {
        repaired.forEach(rules::remove);
        apply();
    }

    private void apply() {
        // The kernel tracks connections only while a rule asks, and has to know who dialled before a cut begins.
        StringBuilder script =
                new StringBuilder("flush chain ip cuts forward; add rule ip cuts forward ct state new counter");
        rules.forEach(rule -> script.append("; add rule ip cuts forward ").append(rule));
        router.run("nft '" + script + "'");
    }

    private static String setOf(List<Namespace> side) {
        return side.stream().map(Namespace::address).collect(Collectors.joining(", ", "{ ", " }"));
    }
}
