package org.walferry.cluster.store;

import java.io.Closeable;
import java.io.IOException;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.lease.LeaseMemory;
import org.walferry.cluster.lease.LeaseTerms;
import org.walferry.cluster.protocol.Advice;
import org.walferry.cluster.protocol.Effect;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.FailoverOutlook;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.protocol.Moment;
import org.walferry.cluster.protocol.Policy;
import org.walferry.cluster.protocol.Protocol;
import org.walferry.cluster.protocol.RosterMerge;
import org.walferry.cluster.protocol.Step;
import org.walferry.cluster.protocol.Stored;
import org.walferry.core.Clock;
import org.walferry.core.Failure;
import org.walferry.core.Signal;
import org.walferry.core.disk.Durable;
import org.walferry.core.home.Home;
import org.walferry.core.link.Membership;
import org.walferry.core.members.Identity;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.settings.Settings;
import org.walferry.proto.v1.Description;
import org.walferry.proto.v1.Introduction;

/**
 * A member's state in this process: the agent, or a command. Any thread may report an event. The lock is held while the
 * state is stored, and never while an effect is carried out.
 */
public final class Roles implements Membership {
    private static final Logger LOG = LoggerFactory.getLogger(Roles.class);

    private final Home home;
    private final RoleFiles files;
    private final Clock clock;
    private final Signal changes = new Signal();
    private final Set<Runnable> listeners = ConcurrentHashMap.newKeySet();
    private volatile MemberState state;

    /** It lags behind the state only while news cannot be stored. */
    private Stored onDisk;

    public Roles(Home home, Clock clock) throws IOException {
        this.home = home;
        this.clock = clock;
        files = new RoleFiles(home);
        onDisk = home.exclusively(this::load);
        state = begin(home, onDisk, now());
    }

    public static Roles open(Home home) throws IOException {
        return new Roles(home, Clock.SYSTEM);
    }

    /** For a look that changes nothing, and needs no lock. */
    public static MemberState read(Home home) throws IOException {
        return begin(home, new RoleFiles(home).read(), new Moment(Instant.EPOCH, 0));
    }

    /** Brings a home to the current format. No agent of an earlier release may be running in it. */
    public static void migrate(Home home) throws IOException {
        home.exclusively(() -> {
            new RoleFiles(home).migrate();
            return true;
        });
    }

    /** Whether a change to this file of the home is a reason to {@link #reload}. */
    public static boolean isStoredIn(String fileName) {
        return fileName.equals(Home.ROSTER_FILE) || fileName.equals(RoleFile.NAME);
    }

    public MemberState state() {
        return state;
    }

    public Optional<Advice> advice() {
        return Advice.of(state, now().millis());
    }

    public FailoverOutlook failover() {
        return FailoverOutlook.of(state, now());
    }

    /** Carries out {@link Effect.SaveLease}. It takes no lock, so that a slow disk holds up no renewal. */
    public void save(LeaseMemory memory) throws IOException {
        new LeaseFile(home.dir()).write(memory);
    }

    public long millis() {
        return TimeUnit.NANOSECONDS.toMillis(clock.nanos());
    }

    /** Fires when the role or the roster changes, or whose acknowledgements count. */
    public Signal changes() {
        return changes;
    }

    /** The same for a thread that waits on another signal. The listener must only wake it. */
    public Closeable onChange(Runnable listener) {
        listeners.add(listener);
        return () -> listeners.remove(listener);
    }

    /** Returns the effects, which are the caller's to carry out. Throws if an order is refused, or cannot be stored. */
    public synchronized List<Effect> report(Event event) throws IOException {
        Moment now = now();
        Step step = Protocol.step(state, event, now);
        if (!step.state().stored().equals(onDisk)) {
            try {
                step = home.exclusively(() -> store(event, now));
            } catch (IOException e) {
                if (!onDisk.mayLagBehind(step.state().stored(), state, event)) {
                    throw e;
                }
                step.state().roster().validate();
                LOG.debug("the news is acted on, and stored at the next event", e);
            }
        }
        take(step.state());
        return unlessRefused(step).effects();
    }

    /** The state that an order would lead to. Throws if it would be refused. */
    public MemberState preview(Event order) {
        return unlessRefused(Protocol.step(state, order, now())).state();
    }

    /** Takes up what a command has stored. */
    public synchronized void reload() throws IOException {
        if (!files.read().equals(onDisk)) {
            take(home.exclusively(this::catchUp));
        }
    }

    /** After a start or a pause: reloads, forgets what was under way, and repairs the copies of the role. */
    public synchronized void restart() throws IOException {
        reload();
        report(new Event.Started());
        try {
            home.exclusively(() -> store(new Event.Started(), now()));
        } catch (IOException e) {
            // On a full disk the agent is needed more than ever.
            LOG.debug("the copies of the role are repaired at its next change", e);
        }
    }

    @Override
    public String self() {
        return state.name();
    }

    @Override
    public Identity identity() {
        return home.identity();
    }

    @Override
    public Roster roster() {
        return state.roster();
    }

    @Override
    public Question ask(Member member) {
        long askedAt = millis();
        Introduction introduction = RoleMessages.introduction(state);
        return new Question() {
            @Override
            public Introduction introduction() {
                return introduction;
            }

            @Override
            public void answered(Description description) throws IOException {
                Roster theirs = RoleMessages.roster(description.getRosterJson());
                report(new Event.Answered(member, theirs, RoleMessages.answer(member, description), askedAt));
            }

            @Override
            public void unanswered() throws IOException {
                report(new Event.Unanswered(member));
            }
        };
    }

    private static Step unlessRefused(Step step) {
        for (Effect effect : step.effects()) {
            if (effect instanceof Effect.Refuse refusal) {
                throw new Failure(refusal.what(), refusal.fix());
            }
        }
        return step;
    }

    private Step store(Event event, Moment now) throws IOException {
        Step step = Protocol.step(catchUp(), event, now);
        if (!step.state().roster().equals(onDisk.roster())) {
            step.state().roster().validate();
        }
        files.write(onDisk, step.state());
        onDisk = step.state().stored();
        return step;
    }

    /** With what another process has stored, or a write that failed has left. */
    private MemberState catchUp() throws IOException {
        if (!files.read().equals(onDisk)) {
            Stored found = load();
            boolean unsaved = !state.roster().equals(onDisk.roster());
            Roster roster = unsaved ? RosterMerge.merge(found.roster(), state.roster(), self()) : found.roster();
            onDisk = found;
            take(Protocol.settled(state.with(new Stored(roster, found.role(), found.fence())), now()));
        }
        return state;
    }

    private Stored load() throws IOException {
        // It is acted on from now, though its writer may have been killed before its name was safe.
        Durable.syncDirectory(home.dir());
        return files.read();
    }

    private void take(MemberState next) {
        boolean changed = !next.stored().equals(state.stored()) || !next.lease().countsAsIn(state.lease());
        state = next;
        if (changed) {
            changes.fire();
            listeners.forEach(Runnable::run);
        }
    }

    private Moment now() {
        return new Moment(clock.now(), millis());
    }

    private static MemberState begin(Home home, Stored stored, Moment now) throws IOException {
        Settings settings = home.settings();
        Policy policy = new Policy(
                settings.fenceCommand().isPresent(),
                settings.onReplacedCommand().isPresent(),
                home.whenReplaced(),
                LeaseTerms.of(settings));
        MemberState read = MemberState.of(
                home.node().name(),
                home.identity().encodedCertificate(),
                policy,
                stored,
                new LeaseFile(home.dir()).read());
        return Protocol.step(read, new Event.Started(), now).state();
    }
}
