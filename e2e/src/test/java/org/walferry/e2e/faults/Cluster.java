package org.walferry.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.awaitility.core.ThrowingRunnable;
import org.walferry.core.Problem;
import org.walferry.core.settings.TailMode;
import org.walferry.core.status.Status;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Wait;
import org.walferry.e2e.harness.Workload;

/** Three sites under load and under watch, and the checks that end every round. */
final class Cluster implements AutoCloseable {
    private final Lab lab;
    private final List<Site> sites;
    private final Writers writers;
    private final Figures figures;
    private final Witness witness;
    private final Damage damage;
    private final Commits commits;
    private final List<Routine> routines = new ArrayList<>();
    private final Set<Site> mayBeGivenUp = new HashSet<>();
    private final Set<Site> mayNeedRejoin = new HashSet<>();
    private volatile Site primary;
    private int guests;
    private int timeline = 1;
    private TailMode mode;

    Cluster(Lab lab, TailMode firstMode, long seed, Figures figures) {
        this.lab = lab;
        this.figures = figures;
        mode = firstMode;
        sites = Stream.of("east", "west", "north")
                .map(name -> new Site(lab, name))
                .toList();
        sites.forEach(site -> site.node().set("tail", nameOf(mode)).set("min_free_space", "0"));
        primary = sites.get(0);
        // With the primary changing, the standbys are sometimes both live, and mostly one of each kind.
        sites.subList(0, 2).forEach(site -> site.node().set("replay", "live"));
        writers = new Writers(sites, primary);
        // Frequent checkpoints, so that segments are recycled; a few stay for the witness to read.
        Server first = lab.initdb(lab.path("east-data"), Postgres.standard(), "--wal-segsize=1")
                .configure(
                        "max_wal_size = 16MB",
                        "min_wal_size = 4MB",
                        "wal_keep_size = 16MB",
                        "checkpoint_warning = 0",
                        "checkpoint_completion_target = 0.1");
        primary.node().init(first.start()).run();
        primary.node().status(); // Has the launcher record its class archive, which halves every later start.

        standbys().forEach(standby -> standby.node().join(primary.node()).run());
        commits = new Commits(lab.closing(new Workload(first, 2, Duration.ofMillis(30))), seed);
        witness = new Witness(sites);
        damage = new Damage(witness, figures);
        awaitRoles();
        witness.follow(primary, first.switchWal(), false);
        routines.add(new Routine(Duration.ofMillis(25), witness::look));
        routines.add(new Routine(Duration.ofMillis(25), writers::requireOne));
        routines.add(new Routine(Duration.ofMillis(400), () -> commits.stir(primary.server())));
    }

    static String nameOf(TailMode mode) {
        return mode.name().toLowerCase(Locale.ROOT);
    }

    List<Site> sites() {
        return sites;
    }

    Site primary() {
        return primary;
    }

    List<Site> standbys() {
        return sites.stream().filter(site -> site != primary).toList();
    }

    TailMode mode() {
        return mode;
    }

    Witness witness() {
        return witness;
    }

    Writers writers() {
        return writers;
    }

    Damage damage() {
        return damage;
    }

    Commits commits() {
        return commits;
    }

    /** The only sites that may have a writable server, one at a time. The clients try them in turn. */
    void entitle(Site... entitled) {
        writers.entitle(entitled);
        commits.workload().follow(Stream.of(entitled).map(Site::server).toArray(Server[]::new));
    }

    /** Takes note of a promotion that was ordered. */
    void crown(Site promoted, boolean byFailover) throws IOException {
        witness.look();
        entitle(promoted);
        primary = promoted;
        timeline = promoted.server().timeline();
        witness.follow(promoted, "%08X".formatted(timeline), byFailover);
    }

    /** A primary with no room to keep WAL for an absent standby gives it up, which an operator has to repair. */
    void expectGivingUp() {
        mayBeGivenUp.addAll(standbys());
    }

    /** After a promotion that left WAL behind: until the round ends, a standby may be told to rejoin, and then does. */
    void followAdvice() {
        mayNeedRejoin.addAll(standbys());
    }

    /** A new archive-only member, seeded. It is no site: faults spare it, and its caller ends it. */
    Site inviteGuest() {
        Site guest = new Site(lab, "guest" + ++guests);
        witness.include(guest);
        guest.node().set("tail", nameOf(mode)).joinArchiveOnly(primary.node()).run();
        await(guest + "'s seed", () -> assertThat(guest.node().log()).contains("seeded"));
        return guest;
    }

    /** Restarts the agents in another mode. Their servers must not notice. */
    void changeMode(TailMode next) {
        mode = next;
        List<Long> postmasters = sites.stream().map(site -> site.server().pid()).toList();
        sites.parallelStream()
                .forEach(site ->
                        site.node().stopAgent().set("tail", nameOf(next)).run());
        awaitRoles();
        assertThat(sites.stream().map(site -> site.server().pid())).isEqualTo(postmasters);
    }

    /** Waits, with no other help than that dead servers are started again. */
    void await(String what, ThrowingRunnable assertions) {
        await(what, Wait.LIMIT, assertions);
    }

    private void await(String what, Duration limit, ThrowingRunnable assertions) {
        AtomicInteger looks = new AtomicInteger();
        Wait.untilAsserted(what, limit, () -> {
            Thread.sleep(Math.min(200, 20 * looks.getAndIncrement())); // Looking takes processor time from the agents.
            for (Site site : sites) {
                site.revivePostgres();
            }
            reseedThoseGivenUp();
            rejoinThoseAdvisedTo();
            if (routines.stream().allMatch(Routine::isSound)) {
                assertions.run();
            }
        });
        routines.forEach(Routine::requireSound);
    }

    /** Returns the site that all agree is the primary, once both of the others replay. */
    Site awaitRoles() {
        Set<String> named = new HashSet<>();
        await("one primary that ships, and two standbys that replay", () -> {
            named.clear();
            for (Site site : sites) {
                Status status = site.status().orElseThrow(() -> new AssertionError(site + " does not answer"));
                named.add(status.primary());
                assertThat(status.state())
                        .as("%s, with %s", site, status.problems())
                        .isEqualTo(status.primary().equals(status.name()) ? "shipping" : "replaying");
                assertThat(status.postgresRunning())
                        .as("%s's server runs", site)
                        .isTrue();
            }
            assertThat(named).hasSize(1);
        });
        return sites.stream()
                .filter(site -> named.contains(site.toString()))
                .findFirst()
                .orElseThrow();
    }

    /** Everything works again, and no promise was broken on the way. Returns commits that every site has replayed. */
    Set<Long> settle() throws IOException {
        assertThat(awaitRoles()).as("the primary").isEqualTo(primary);
        witness.endGrace();
        Set<Long> replayed = awaitShipping(Wait.LIMIT);
        await("no critical problem", this::requireHealth);
        mayBeGivenUp.clear();
        mayNeedRejoin.clear();
        compareCopies();
        return replayed;
    }

    void compareCopies() throws IOException {
        List<String> names = witness.takeUncompared();
        damage.requireRepaired(primary);
        figures.add("stored copies compared byte for byte", witness.compare(names));
        figures.add("files that PostgreSQL was told are archived", names.size());
    }

    void awaitCommits() {
        int before = commits.workload().count();
        await("commits to go on", () -> assertThat(commits.workload().count()).isGreaterThan(before + 2));
    }

    /** Closes a segment, and returns its name once it is archived and each of these members has it. */
    String awaitNewSegmentOn(List<Site> members) {
        String segment = commits.closeSegment(primary.server());
        await(segment + " to reach " + members, () -> {
            assertThat(witness.saw(segment)).isTrue();
            assertThat(members).allMatch(member -> Files.exists(member.stored(segment)));
        });
        return segment;
    }

    /** A newly closed segment must be archived within the limit, and then be replayed everywhere. */
    Set<Long> awaitShipping(Duration limit) {
        Server server = primary.server();
        awaitCommits();
        Set<Long> confirmed = commits.workload().confirmed();
        List<String> closed = new ArrayList<>();
        await(
                "a segment to be closed",
                () -> closed.addAll(
                        List.of(server.text("select pg_current_wal_flush_lsn()"), commits.closeSegment(server))));
        await(
                closed.get(1) + " to be archived",
                limit,
                () -> assertThat(witness.saw(closed.get(1))).isTrue());
        for (Site standby : standbys()) {
            await(
                    standby + " to replay " + closed.get(0),
                    () -> assertThat(standby.server()
                                    .is("select pg_is_in_recovery() and pg_last_wal_replay_lsn() >= '" + closed.get(0)
                                            + "'"))
                            .isTrue());
        }
        return confirmed;
    }

    private void requireHealth() throws InterruptedException {
        for (Site site : sites) {
            assertThat(site.status().orElseThrow().problems())
                    .as("the problems of %s", site)
                    .noneMatch(problem -> problem.severity() == Problem.Severity.CRITICAL);
        }
        assertThat(primary.server().timeline()).isEqualTo(timeline);
        assertThat(primary.server().text("show synchronous_standby_names"))
                .isEqualTo(mode == TailMode.SYNC ? "walferry" : "");
    }

    private void reseedThoseGivenUp() throws InterruptedException {
        for (Site site : List.copyOf(mayBeGivenUp)) {
            if (site.status().stream()
                    .flatMap(status -> status.problems().stream())
                    .anyMatch(problem -> problem.code().equals("standby_given_up"))) {
                figures.note("  re-seeding " + site + ", which was given up");
                // Refused while the primary's server is down, and then tried again at the next look.
                site.node().walferry("rejoin", "--reseed").ok();
                mayBeGivenUp.remove(site);
                figures.count("standbys re-seeded after the primary's disk was full");
            }
        }
    }

    private void rejoinThoseAdvisedTo() throws InterruptedException {
        for (Site site : List.copyOf(mayNeedRejoin)) {
            Optional<Problem> advice = site.status().stream()
                    .flatMap(status -> status.problems().stream())
                    .filter(problem -> Set.of("past_the_fork", "replaced").contains(problem.code()))
                    .findFirst();
            if (advice.isPresent() && !site.isRetired()) {
                figures.note("  rejoining " + site + ": " + advice.get().message());
                site.node().walferry("rejoin").ok();
                mayNeedRejoin.remove(site);
                figures.count("rejoins that status advised");
            }
        }
    }

    @Override
    public void close() {
        routines.forEach(Routine::close);
    }
}
