package org.walferry.standby.server;

import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.slf4j.LoggerFactory;
import org.walferry.core.Clock;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.ServerProcesses;
import org.walferry.core.postgres.ServerProcesses.Child;
import org.walferry.standby.server.RecoveryConflict.Session;

/**
 * One spell in which the server answers no SQL, as when replay wants or holds an exclusive lock on a catalog that every
 * login reads. Only its processes show which. Replay that holds the lock goes on, and the end of recovery releases it;
 * replay that wants it stands still until the sessions in its way are gone. One thread looks.
 */
final class CatalogLockout {
    /** The startup process looks about once a second whether a session that it waits for has gone. */
    private static final Duration ROUND = Duration.ofMillis(1500);

    /** A session that is stuck in telling its client that it ends needs a second signal. */
    private static final int ROUNDS_FOR_SUSPECTS = 2;

    private static final int ROUNDS_BEFORE_RESTART = 7;
    private static final int MOST_NAMED = 5;

    private final PgServer server;
    private final ServerKeeper keeper;
    private final Clock clock;
    private final Consumer<Session> onEnd;
    private final boolean titlesTell;
    private Optional<String> sleepMark = Optional.empty();
    private boolean clearing;
    private Deadline nextRound;

    /** For how long replay has stood still. */
    private int rounds;

    CatalogLockout(PgServer server, ServerKeeper keeper, Clock clock, Consumer<Session> onEnd) {
        this.server = server;
        this.keeper = keeper;
        this.clock = clock;
        this.onEnd = onEnd;
        nextRound = clock.after(ROUND);
        titlesTell = updatesTitles(server);
    }

    /** Empty unless sessions seem to keep replay waiting. With {@code clear}, makes replay go on. */
    Optional<Problem> look(boolean clear) throws IOException {
        ServerProcesses processes = ServerProcesses.of(server);
        Optional<Child> startup = processes.startup();
        Optional<String> mark = startup.flatMap(Child::sleepMark);
        if (mark.isEmpty() || !mark.equals(sleepMark) || clear != clearing) {
            sleepMark = mark;
            rounds = 0;
            nextRound = clock.after(ROUND);
        }
        if (clear && !clearing) {
            // Replay keeps its locks while it sits out a delay, and no session need end for that.
            keeper.restoreSettings();
        }
        clearing = clear;
        boolean blocked =
                !titlesTell || startup.filter(Child::isWaitingForAnother).isPresent();
        if (nextRound.hasPassed()) {
            nextRound = clock.after(ROUND);
            rounds++;
            if (clear && rounds >= ROUNDS_BEFORE_RESTART) {
                keeper.restartStalledServer();
            } else if (clear && blocked) {
                end(rounds <= ROUNDS_FOR_SUSPECTS ? suspects(processes) : busy(processes));
            }
        }
        List<Child> suspects = suspects(processes);
        return blocked && rounds > 0 && !suspects.isEmpty() ? Optional.of(problem(suspects)) : Optional.empty();
    }

    private void end(List<Child> clients) {
        for (Child client : clients) {
            // Noted first, since the promotion may have ended a moment later.
            onEnd.accept(sessionOf(client));
            client.process().destroy();
        }
    }

    /** An idle session holds no lock. */
    private List<Child> busy(ServerProcesses processes) {
        return processes.clients().stream()
                .filter(client -> !titlesTell || !client.isIdle())
                .toList();
    }

    /** Those that wait, like the agent's own, are most likely queued behind replay. */
    private List<Child> suspects(ServerProcesses processes) {
        List<Child> busy = busy(processes);
        List<Child> likely = busy.stream()
                .filter(client -> !client.isWaitingForAnother()
                        && client.process().pid() != keeper.sql().backendPid())
                .toList();
        return likely.isEmpty() && titlesTell ? busy : likely;
    }

    private Problem problem(List<Child> suspects) {
        String named = suspects.stream()
                .limit(MOST_NAMED)
                .map(client -> sessionOf(client).toString())
                .collect(Collectors.joining(" or "));
        return Problem.warning(
                "replay_blocked",
                "replay waits and logins hang, probably since " + named
                        + (suspects.size() > MOST_NAMED ? " or one of " + (suspects.size() - MOST_NAMED) + " more" : "")
                        + " holds a lock on a system catalog"
                        + (titlesTell ? "" : " (with update_process_title off, a delay or a pause looks the same)"),
                RecoveryConflict.killFix(List.of(sessionOf(suspects.get(0)))));
    }

    private static Session sessionOf(Child client) {
        return new Session((int) client.process().pid(), client.title());
    }

    private static boolean updatesTitles(PgServer server) {
        try {
            return server.configured("update_process_title").equals("on");
        } catch (IOException | Failure e) {
            LoggerFactory.getLogger(CatalogLockout.class).debug("the titles are not relied on", e);
            return false;
        }
    }
}
