package org.walferry.node.setup;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.charset.StandardCharsets.UTF_16;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.Arrays;
import java.util.List;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.CharRange;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.Size;
import org.walferry.core.Failure;
import org.walferry.core.members.Clusters;
import org.walferry.core.members.Identity;
import org.walferry.core.members.Roster;

class InviteTest {
    private static final Identity WEST = Identity.generate("west");
    private static final Roster ROSTER = Clusters.ledBy(Clusters.member("east")).with(Clusters.member("west", WEST));
    private static final Invite INVITE = new Invite("west", WEST, ROSTER, 5432, "user=postgres", List.of("/srv/fast"));
    private static final String TEXT = new String(INVITE.toBytes(), US_ASCII);

    @Property(seed = "1", tries = 50)
    void readsBack(@ForAll @CharRange(to = '\u2fff') String conninfo, @ForAll @CharRange(to = '\u2fff') String place) {
        Invite invite = new Invite("west", WEST, ROSTER, 1, conninfo, List.of(place));
        assertThat(Invite.parse(invite.toBytes(), "file")).isEqualTo(invite);
    }

    @Example
    void survivesMailAndEditors() {
        String mailed = "Here it is:\n" + TEXT.replace("\n", " \r\n> ") + "Regards";
        assertThat(Invite.parse(mailed.getBytes(UTF_16), "file")).isEqualTo(INVITE);
    }

    @Property(seed = "2", tries = 300)
    void aChangedByteIsRefusedOrMeansNothing(@ForAll @IntRange(max = 9999) int position, @ForAll byte value) {
        byte[] bytes = INVITE.toBytes();
        bytes[position % bytes.length] = value;
        try {
            assertThat(Invite.parse(bytes, "file")).isEqualTo(INVITE);
        } catch (Failure refusal) {
            assertThat(refusal.what()).contains("file");
        }
    }

    @Property(seed = "3", tries = 100)
    void aCutOneIsRefused(@ForAll @IntRange(max = 9999) int length) {
        byte[] bytes = Arrays.copyOf(INVITE.toBytes(), length % (TEXT.length() - 1));
        assertThatThrownBy(() -> Invite.parse(bytes, "file")).isInstanceOf(Failure.class);
    }

    @Property(seed = "4", tries = 100)
    void noiseIsRefused(@ForAll @Size(max = 200) byte[] noise) {
        assertThatThrownBy(() -> Invite.parse(noise, "file")).hasMessageContaining("not a Walferry invite");
    }

    @Example
    void aKeyThatIsNotTheMembersIsRefused() {
        Identity mixed = new Identity(Identity.generate("other").encodedKey(), WEST.encodedCertificate(), null);
        byte[] bytes = new Invite("west", mixed, ROSTER, 1, null, List.of()).toBytes();
        assertThatThrownBy(() -> Invite.parse(bytes, "file")).hasMessageContaining("damaged");
    }

    @Example
    void aNewerFormatIsRefusedByName() {
        byte[] bytes = TEXT.replace("INVITE 1", "INVITE 2").getBytes(US_ASCII);
        assertThatThrownBy(() -> Invite.parse(bytes, "file")).hasMessageContaining("format 2");
    }

    @Example
    void printsNoSecret() {
        assertThat(INVITE + " " + WEST).doesNotContain(WEST.encodedKey());
    }
}
