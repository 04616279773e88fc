package org.walferry.core.link;

import static org.assertj.core.api.Assertions.assertThat;

import io.grpc.Status;
import org.junit.jupiter.api.Test;
import org.walferry.core.Failure;
import org.walferry.core.members.Clusters;

class WireTest {
    @Test
    void anAgentThatStopsIsDescribedInPlainWords() {
        assertThat(failure(Status.CANCELLED.withDescription("RST_STREAM closed stream. HTTP/2 error code: CANCEL"))
                        .what())
                .endsWith(": it closed the connection");
        assertThat(failure(Status.UNIMPLEMENTED).what()).endsWith(": its agent is starting, stopping or paused");
    }

    @Test
    void theFixSuitsAnyWayOfRunningTheOtherAgent() {
        Failure refused = failure(Status.UNAVAILABLE.withDescription("Connection refused"));
        assertThat(refused.what()).endsWith(": Connection refused");
        assertThat(refused.fix()).startsWith("start the agent on west").doesNotContain("walferry run");
    }

    private static Failure failure(Status status) {
        return Wire.failure(Clusters.member("west"), status.asException());
    }
}
