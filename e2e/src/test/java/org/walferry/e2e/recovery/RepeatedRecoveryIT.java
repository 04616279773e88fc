package org.walferry.e2e.recovery;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Server;

class RepeatedRecoveryIT {
    private static final String ROWS = "select what from t order by what";

    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;

    @Test
    void eachRegretGivesExactlyItsRowsAndNoTimelineOverwritesAnother() {
        east = lab.primary("east");
        east.server().sql("create table t (what text)");
        east.walferry("backup").ok();
        insert("a: before");
        String rogue = insert("b: rogue");
        insert("c: original, 1");
        insert("d: original, 2");
        String later = east.server().text("select clock_timestamp()");
        insert("e: original, 3");

        goBack(2, "--xid", rogue, "--exclusive");
        assertThat(rows()).containsExactly("a: before");
        String onBoth = insert("f: second, 1");
        insert("g: second, 2");

        goBackDespiteAFailureHalfWay(3, "--timeline", "1", "--time", later, "--as-primary");
        assertThat(rows()).containsExactly("a: before", "b: rogue", "c: original, 1", "d: original, 2");
        insert("h: third");

        Path own = east.server().pgdata();
        east.server().ship();
        east.server().stop();
        lab.exec("mv", own, lab.path("moved-away")).ok();
        east.walferry("restore", "--to", own, "--timeline", "2", "--as-primary").ok();
        assertThat(east.server().timeline()).isEqualTo(4);
        assertThat(rows()).containsExactly("a: before", "f: second, 1", "g: second, 2");

        assertThat(Long.parseLong(onBoth)).isEqualTo(Long.parseLong(rogue) + 1);
        assertThat(Restored.from(east, "xid-on-latest", "--xid", onBoth).lookAndStop(ROWS))
                .containsExactly("a: before", "f: second, 1");
        assertThat(Restored.from(east, "xid-on-first", "--xid", onBoth, "--timeline", "current")
                        .lookAndStop(ROWS))
                .containsExactly("a: before", "b: rogue", "c: original, 1");
        assertThat(Restored.from(east, "third", "--timeline", "3").lookAndStop(ROWS))
                .endsWith("d: original, 2", "h: third");
        east.walferry("verify").ok();
    }

    private String insert(String what) {
        return east.server().text("insert into t values ('" + what + "') returning pg_current_xact_id()");
    }

    private List<String> rows() {
        return east.server().column(ROWS);
    }

    private void goBackDespiteAFailureHalfWay(int expectedTimeline, Object... options) {
        east.server().ship();
        Path old = east.server().stop().pgdata();
        lab.exec("chmod", "500", old).ok();
        Restored first = Restored.from(east, "timeline-" + expectedTimeline, options);
        first.result().fails("permission denied");
        assertThat(east.stored("%08X.history".formatted(expectedTimeline))).isEmpty();
        lab.exec("chmod", "700", old).ok();

        assertThat(Restored.from(east, "timeline-" + expectedTimeline, options)
                        .result()
                        .ok()
                        .out())
                .contains("Finished the earlier restore");
        east.using(first.server());
        assertThat(first.server().timeline()).isEqualTo(expectedTimeline);
    }

    /** The agent runs throughout, and takes up each new server. */
    private void goBack(int expectedTimeline, Object... target) {
        east.server().ship();
        east.server().stop();
        List<Object> options = new ArrayList<>(List.of(target));
        options.add("--as-primary");
        Server restored = Restored.from(east, "timeline-" + expectedTimeline, options.toArray())
                .ok();
        assertThat(east.server().pgdata().resolve("standby.signal")).exists();
        east.using(restored);
        assertThat(restored.timeline()).isEqualTo(expectedTimeline);
    }
}
