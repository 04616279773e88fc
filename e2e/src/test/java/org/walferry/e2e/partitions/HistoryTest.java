package org.walferry.e2e.partitions;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class HistoryTest {
    private static final Duration BOUND = Duration.ofSeconds(7);

    private final History history = new History();

    @BeforeEach
    void aFailover() {
        commit(1, "east", 1, 0, 1);
        commit(2, "east", 1, 4, 5);
        commit(3, "east", 1, 9, 10);
        commit(4, "west", 2, 20, 21);
    }

    @Test
    void anAnswerThatIsHeardLateIsNoSecondWriter() {
        commit(5, "east", 1, 11, 30);
        history.requireOneWriter();

        commit(6, "east", 1, 31, 32);
        assertThatThrownBy(history::requireOneWriter).hasMessageContaining("two writers");
    }

    @Test
    void aWriterFromTwoTermsAgoIsSeen() {
        commit(5, "north", 3, 30, 31);
        commit(6, "east", 1, 40, 41);
        assertThatThrownBy(history::requireOneWriter).hasMessageContaining("two writers");
    }

    @Test
    void twoServersOnOneTimelineAreTwoWriters() {
        commit(5, "north", 2, 22, 23);
        commit(6, "west", 2, 24, 25);
        assertThatThrownBy(history::requireOneWriter).hasMessageContaining("two writers");
    }

    @Test
    void lossWithinTheBoundIsCountedOnceAndStaysLost() {
        assertThat(history.accountFor(List.of(2L, 3L), BOUND)).containsExactly(Duration.ofSeconds(5), Duration.ZERO);
        assertThat(history.accountFor(List.of(2L, 3L), Duration.ZERO)).isEmpty();
        assertThatThrownBy(() -> history.accountFor(List.of(3L), BOUND)).hasMessageContaining("come back");
    }

    @Test
    void anyOtherLossFails() {
        assertThatThrownBy(() -> history.accountFor(List.of(1L, 2L, 3L), BOUND))
                .hasMessageContaining("lost: Commit[id=1,");
        assertThatThrownBy(() -> history.accountFor(List.of(3L), Duration.ZERO))
                .hasMessageContaining("lost: Commit[id=3,");
        assertThatThrownBy(() -> history.accountFor(List.of(4L), BOUND)).hasMessageContaining("with no failover");
    }

    private void commit(long id, String host, int timeline, int sent, int confirmed) {
        history.add(new Commit(id, host, timeline, Duration.ofSeconds(sent), Duration.ofSeconds(confirmed)));
    }
}
