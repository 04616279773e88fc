package org.walferry.e2e.harness;

import java.util.List;
import java.util.stream.Stream;

/**
 * Where on the network a program runs.
 *
 * @param address the IP address that it listens on
 * @param entry the words before a command that take it there, with the same process id
 */
public record Place(String address, List<String> entry) {
    public static final Place LOOPBACK = new Place("127.0.0.1", List.of());

    List<String> enter(List<String> command) {
        return Stream.concat(entry.stream(), command.stream()).toList();
    }
}
