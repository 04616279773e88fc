package org.walferry.cluster.contact;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.core.Clock;
import org.walferry.proto.v1.Heartbeat;

class PrimaryContactTest {
    @Test
    void whatOtherMembersLackIsRememberedAcrossARestart(@TempDir Path home) throws IOException {
        PrimaryContact contact = new PrimaryContact(home, Clock.SYSTEM);

        contact.note(Heartbeat.newBuilder().setOthersNeedSegment(12).build());
        assertThat(new PrimaryContact(home, Clock.SYSTEM).othersNeed()).hasValue(12);

        contact.note(Heartbeat.getDefaultInstance());
        assertThat(new PrimaryContact(home, Clock.SYSTEM).othersNeed()).isEmpty();
    }
}
