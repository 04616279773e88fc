package org.walferry.node.daemon;

import java.io.IOException;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.walferry.cluster.protocol.Advice;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.store.Roles;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.home.Home;
import org.walferry.core.home.NodeState;
import org.walferry.core.home.Role;
import org.walferry.core.members.Roster;
import org.walferry.core.settings.TailMode;
import org.walferry.core.status.AgentStatus;
import org.walferry.core.status.Status;
import org.walferry.primary.backlog.BacklogMonitor;
import org.walferry.primary.ledger.Ledger;
import org.walferry.primary.server.SynchronousCommits;
import org.walferry.primary.ship.Links;
import org.walferry.recovery.replay.Received;
import org.walferry.recovery.replay.TriggerFile;

/** What a home shows of its node when no agent can be asked. */
final class OnDisk {
    private OnDisk() {}

    static AgentStatus standing(Home home, String state) throws IOException {
        Roster roster = home.roster();
        NodeState node = home.node();
        Optional<Received> received = node.role() == Role.STANDBY ? readChain(home) : Optional.empty();
        List<Status.MemberStatus> members = roster.others(node.name()).stream()
                .map(member -> new Status.MemberStatus(
                        member.name(),
                        member.address().toString(),
                        member.name().equals(roster.primary()) ? "primary" : "standby",
                        "unknown",
                        false,
                        null,
                        null,
                        null,
                        null,
                        null,
                        null))
                .toList();
        return new AgentStatus(
                state,
                received.map(chain -> chain.history().timeline()).orElse(roster.timeline()),
                null,
                received.map(Received::end).orElse(null),
                null,
                null,
                Status.Exposure.unknown(null),
                null,
                null,
                members);
    }

    /** An archive that cannot be read must not keep {@code status} from reporting. */
    private static Optional<Received> readChain(Home home) {
        try {
            return Files.isDirectory(home.settings().archiveDir()) ? Received.read(home.archive()) : Optional.empty();
        } catch (IOException | Failure e) {
            return Optional.empty();
        }
    }

    /** The problems that last whether or not an agent runs. */
    static List<Problem> problems(Home home) throws IOException {
        List<Problem> problems = new ArrayList<>();
        MemberState state = Roles.read(home);
        Advice.of(state, 0).map(Advice::problem).ifPresent(problems::add);
        if (state.hosting() != MemberState.Hosting.PRIMARY_AGENT) {
            if (Files.exists(home.settings().triggerFile()) || state.decision().isPresent()) {
                problems.add(Problem.critical(
                        "promotion_held", "a promotion is ordered, and waits for the agent", "start the agent"));
            }
            return problems;
        }
        new TriggerFile(home.settings().triggerFile()).misplaced().ifPresent(problems::add);
        Optional<Ledger.Book> book = Ledger.read(home.dir());
        book.map(Ledger.Book::dropped).ifPresent(newest -> problems.add(BacklogMonitor.dropped(newest)));
        book.map(Ledger.Book::members).orElse(Map.of()).forEach((name, account) -> {
            if (account.givenUp() != null) {
                problems.add(Links.givenUp(name, account.givenUp()));
            }
        });
        if (home.settings().tail() == TailMode.SYNC && state.isPrimary() && !state.isInGrace()) {
            problems.add(SynchronousCommits.waiting("the agent is not running"));
        }
        return problems;
    }
}
