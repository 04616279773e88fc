package org.walferry.cli.setup;

import static java.util.stream.Collectors.joining;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.walferry.core.Failure;
import org.walferry.core.disk.Durable;
import org.walferry.core.home.Home;
import org.walferry.core.home.NodeState;
import org.walferry.core.home.Role;
import org.walferry.core.members.Identity;
import org.walferry.core.members.Invite;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.postgres.Conninfo;
import org.walferry.core.postgres.ServerSpec;
import org.walferry.core.settings.HostPort;

/** Adds and removes members, on the primary. Its agent notices the roster change, and hands it on. */
public final class Invitations {
    private final Home home;
    private final Consumer<String> say;

    public Invitations(Home home, Consumer<String> say) {
        this.home = home;
        this.say = say;
    }

    public void invite(String name, HostPort address, Path out) throws IOException {
        requirePrimary(home, "invite");
        Member.requireName(name);
        Addresses.requireDiallable(address);
        Path file = out.toAbsolutePath().normalize();
        Roster roster = home.roster();
        Optional<Invite> earlier = earlierInvite(file, name, roster);
        if (earlier.isPresent()
                && roster.members().contains(earlier.get().member())
                && earlier.get().member().address().equals(address)) {
            say.accept(name + " is already invited, and " + file + " is its invite.");
            return;
        }
        Identity identity = Identity.generate(name);
        Member member = new Member(name, address, identity.encodedCertificate());
        Roster grown = admit(roster, member);
        requirePlaceFor(file, earlier.isPresent());

        // The file comes first: without the roster it is harmless, while a member without its key could never join.
        ServerSpec server = Objects.requireNonNull(home.node().server());
        String login = Conninfo.parse(server.conninfo()).forAnotherHost().text();
        Durable.replace(file, new Invite(name, identity, grown, server.port(), login, tablespaces(server)).toBytes());
        try {
            Files.setPosixFilePermissions(file, PosixFilePermissions.fromString("rw-------"));
            home.updateRoster(current -> admit(current, member));
        } catch (IOException | RuntimeException e) {
            Files.deleteIfExists(file);
            throw e;
        }
        say.accept("Invited " + name + ", to be dialled at " + address + ". " + file + " holds its private key.");
        say.accept("Next: copy the file to that host, and there run `walferry join " + Hints.word(file.getFileName())
                + " --pgdata DIR`.");
    }

    public void remove(String name) throws IOException {
        requirePrimary(home, "remove");
        Roster before = home.roster();
        if (name.equals(before.primary())) {
            throw new Failure(
                    name + " is the primary, and cannot be removed",
                    "run `walferry switchover` on a standby first, then remove " + name + " from there");
        }
        if (before.member(name).isEmpty()) {
            say.accept(name + " is not a member, so there is nothing to do. The members are: "
                    + before.members().stream().map(Member::name).collect(joining(", ")) + ".");
            return;
        }
        int standbys =
                home.updateRoster(roster -> roster.without(name)).members().size() - 1;
        say.accept(
                "Removed " + name + ". Its agent is refused from now on; its PostgreSQL and its files are untouched.");
        int required = home.settings().requiredCopies();
        if (standbys < required) {
            say.accept("Warning: required_copies is " + required + ", more than the standbys that are left (" + standbys
                    + "), so WAL may pile up on the primary. Invite another, or lower required_copies.");
        }
    }

    static void requirePrimary(Home home, String command) throws IOException {
        NodeState node = home.node();
        String primary = home.roster().primary();
        if (node.role() != Role.PRIMARY || !primary.equals(node.name())) {
            throw new Failure(
                    node.name() + " is not the primary; " + primary + " is",
                    "run `walferry " + command + "` on " + primary);
        }
    }

    private static Roster admit(Roster roster, Member member) {
        String name = member.name();
        if (roster.member(name).isPresent()) {
            throw new Failure(
                    name + " is already a member",
                    name.equals(roster.primary())
                            ? "choose another name"
                            : "choose another name, or run `walferry remove " + name
                                    + "` first to give it a new invite");
        }
        Addresses.requireUnclaimed(member.address(), name, roster);
        Roster grown = roster.with(member);
        grown.validate();
        return grown;
    }

    /** Only an invite for the same name in the same cluster may be overwritten. */
    private static Optional<Invite> earlierInvite(Path file, String name, Roster roster) throws IOException {
        try {
            return Files.isRegularFile(file, LinkOption.NOFOLLOW_LINKS)
                    ? Optional.of(Invite.read(file))
                            .filter(invite -> invite.name().equals(name)
                                    && invite.roster().clusterId().equals(roster.clusterId()))
                    : Optional.empty();
        } catch (Failure somethingElse) {
            return Optional.empty();
        }
    }

    private static void requirePlaceFor(Path file, boolean replacesInvite) throws IOException {
        // mktemp leaves an empty file, in which nothing can be lost.
        boolean isEmptyFile = Files.isRegularFile(file, LinkOption.NOFOLLOW_LINKS) && Files.size(file) == 0;
        if (Files.exists(file, LinkOption.NOFOLLOW_LINKS) && !replacesInvite && !isEmptyFile) {
            throw new Failure(file + " already exists", "name a new file with --out");
        }
        Path directory = file.getParent();
        if (directory == null || !Files.isDirectory(directory) || !Files.isWritable(directory)) {
            throw new Failure(
                    "cannot create " + file,
                    "give --out a file in a directory that exists and that " + System.getProperty("user.name")
                            + " may write in");
        }
    }

    private static List<String> tablespaces(ServerSpec server) throws IOException {
        List<String> locations = new ArrayList<>();
        try (Stream<Path> links = Files.list(server.pgdata().resolve("pg_tblspc"))) {
            for (Path link : links.filter(Files::isSymbolicLink).sorted().toList()) {
                locations.add(Files.readSymbolicLink(link).toString());
            }
        }
        return locations;
    }
}
