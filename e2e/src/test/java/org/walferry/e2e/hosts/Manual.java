package org.walferry.e2e.hosts;

import java.util.List;
import java.util.regex.Pattern;

/** The commands that a page gives, which the tests run word for word. */
final class Manual {
    private static final Pattern BLOCK = Pattern.compile("```sh\n# on (east|west|both)\n(.*?)```", Pattern.DOTALL);

    record Block(String hosts, String commands) {
        boolean isFor(Host host) {
            return hosts.equals("both") || hosts.equals(host.name());
        }

        /** How many commands are typed: a pipeline is one, and one that is typed on both hosts is two. */
        long count() {
            return commands.lines().filter(line -> !line.matches(".*[|\\\\]")).count() * (hosts.equals("both") ? 2 : 1);
        }
    }

    private Manual() {}

    static List<Block> blocksOf(String page) {
        return BLOCK.matcher(page)
                .results()
                .map(block -> new Block(block.group(1), block.group(2)))
                .toList();
    }
}
