package org.walferry.core.postgres;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.walferry.core.postgres.ServerProcesses.Child;

class ServerProcessesTest {
    private static final List<String> CLIENTS = List.of(
            "startup shop [local] idle in transaction",
            "app shop 127.0.0.1(40312) COPY",
            "app my shop ::1(40313)",
            "app shop client.example(40314) authentication waiting");
    private static final String STARTUP = "startup recovering 000000010000000000000003 waiting";
    private static final List<String> OTHERS = List.of(
            STARTUP,
            "checkpointer",
            "background writer",
            "walsender app 127.0.0.1(40315) streaming 0/3000000",
            "walsender app shop [local]",
            "parallel worker for PID 7",
            "some pool(1)");

    @ParameterizedTest
    @ValueSource(strings = {"", "15/main: ", "a b [local] : ", "a: b c d(1) e: ", "walsender : "})
    void onlyClientBackendsAreClientsWhateverTheClusterIsCalled(String clusterName) {
        Stream<String> titles =
                Stream.concat(CLIENTS.stream(), OTHERS.stream()).map(it -> "postgres: " + clusterName + it + " \0\0");
        ServerProcesses processes = ServerProcesses.among(Stream.concat(titles, Stream.of("", "sh -c echo [local]"))
                .map(title -> new Child(ProcessHandle.current(), title))
                .toList());

        assertThat(processes.clients()).map(Child::title).isEqualTo(CLIENTS);
        assertThat(processes.startup().map(Child::title)).contains(STARTUP);
    }
}
