package org.walferry.core.hook;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.core.wal.WalName;

class RenamesTest {
    @TempDir
    Path dir;

    private final Renames renames = new Renames();

    @Test
    void anAnswerThatComesAfterALaterRequestMovesNothing() throws IOException {
        HookRequest request = request("RECOVERYXLOG");
        HookAnswer late = delivery("late");
        long first = renames.noteRequest();
        long second = renames.noteRequest();

        assertThat(renames.complete(second, request, delivery("wanted"))).isEqualTo(HookAnswer.DELIVERED);
        assertThat(renames.complete(first, request, late)).isEqualTo(late);

        assertThat(request.file()).hasContent("wanted");
    }

    @Test
    void anyOtherPlaceAndAnyFailureAreLeftToTheHook() throws IOException {
        HookAnswer answer = delivery("segment");

        for (String place : List.of("000000010000000000000003", "missing/RECOVERYXLOG")) {
            assertThat(renames.complete(renames.noteRequest(), request(place), answer))
                    .isEqualTo(answer);
            assertThat(dir.resolve(place)).doesNotExist();
        }
    }

    private HookRequest request(String place) {
        return new HookRequest(
                HookRequest.Kind.RESTORE, WalName.parse("000000010000000000000003"), dir, dir.resolve(place), true);
    }

    private HookAnswer delivery(String content) throws IOException {
        return new HookAnswer.Deliver(Files.writeString(dir.resolve(content), content));
    }
}
