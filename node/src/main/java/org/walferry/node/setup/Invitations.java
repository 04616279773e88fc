package org.walferry.node.setup;

import static java.util.stream.Collectors.joining;

import java.io.IOException;
import java.io.PrintStream;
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
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.MembershipRules;
import org.walferry.cluster.store.Roles;
import org.walferry.core.Failure;
import org.walferry.core.disk.Durable;
import org.walferry.core.home.Home;
import org.walferry.core.members.Identity;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.postgres.Conninfo;
import org.walferry.core.postgres.ServerSpec;
import org.walferry.core.postgres.ShellCommand;
import org.walferry.core.settings.HostPort;

/** Adds and removes members, on the primary. Its agent notices the roster change, and hands it on. */
public final class Invitations {
    private final Home home;
    private final Consumer<String> say;

    public Invitations(Home home, Consumer<String> say) {
        this.home = home;
        this.say = say;
    }

    /** Whether a file's name stands for a standard stream. */
    public static boolean isPipe(Path file) {
        return file.toString().equals("-");
    }

    /** For a pipe, so that the private key lies on no disk on its way. */
    public void inviteTo(PrintStream pipe, String name, HostPort address) throws IOException {
        requireInvitable(name, address);
        Invite invite = newInvite(name, address);
        // The roster comes first: whoever reads the pipe may join at once.
        Roles.open(home).report(new Event.Invited(invite.member()));
        pipe.write(invite.toBytes());
        if (pipe.checkError()) {
            Roles.open(home).report(new Event.Removed(name));
            throw new Failure(
                    "nothing read the invite, so " + name + " is not invited", "correct the command after the |");
        }
        say.accept("Invited " + name + ", to be dialled at " + address + ".");
    }

    public void invite(String name, HostPort address, Path out) throws IOException {
        requireInvitable(name, address);
        Path file = out.toAbsolutePath().normalize();
        Roster roster = home.roster();
        Optional<Invite> earlier = earlierInvite(file, name, roster);
        if (earlier.isPresent()
                && roster.members().contains(earlier.get().member())
                && earlier.get().member().address().equals(address)) {
            say.accept(name + " is already invited, and " + file + " is its invite.");
            return;
        }
        Invite invite = newInvite(name, address);
        requirePlaceFor(file, earlier.isPresent());

        // The file comes first: without the roster it is harmless, while a member without its key could never join.
        Durable.replace(file, invite.toBytes());
        try {
            Files.setPosixFilePermissions(file, PosixFilePermissions.fromString("rw-------"));
            Roles.open(home).report(new Event.Invited(invite.member()));
        } catch (IOException | RuntimeException e) {
            Files.deleteIfExists(file);
            throw e;
        }
        say.accept("Invited " + name + ", to be dialled at " + address + ". " + file + " holds its private key.");
        say.accept("Next: copy the file to that host, and there run `walferry join "
                + ShellCommand.word(file.getFileName()) + " --pgdata DIR`.");
    }

    public void remove(String name) throws IOException {
        requirePrimary(home, "remove");
        Roster before = home.roster();
        if (before.member(name).isEmpty()) {
            say.accept(name + " is not a member, so there is nothing to do. The members are: "
                    + before.members().stream().map(Member::name).collect(joining(", ")) + ".");
            return;
        }
        Roles.open(home).report(new Event.Removed(name));
        int standbys = home.roster().members().size() - 1;
        say.accept("Removed " + name + ". Its agent is refused from now on; its files are untouched.");
        int required = home.settings().requiredCopies();
        if (standbys < required) {
            say.accept("Warning: required_copies is " + required + ", more than the standbys that are left (" + standbys
                    + "), so WAL may pile up on the primary. Invite another, or lower required_copies.");
        }
    }

    static void requirePrimary(Home home, String command) throws IOException {
        MembershipRules.unlessPrimary(Roles.read(home), command).ifPresent(refusal -> {
            throw new Failure(refusal.what(), refusal.fix());
        });
    }

    private void requireInvitable(String name, HostPort address) throws IOException {
        requirePrimary(home, "invite");
        Member.requireName(name);
        Addresses.requireDiallable(address);
    }

    private Invite newInvite(String name, HostPort address) throws IOException {
        Identity identity = home.identity().issue(name);
        Roster grown = admit(new Member(name, address, identity.encodedCertificate()));
        ServerSpec server = Objects.requireNonNull(home.node().server());
        String login = Conninfo.parse(server.conninfo()).forAnotherHost().text();
        return new Invite(name, identity, grown, server.port(), login, tablespaces(server));
    }

    /** The roster that the invite carries. Nothing is stored yet. */
    private Roster admit(Member member) throws IOException {
        Roster grown = Roles.open(home).preview(new Event.Invited(member)).roster();
        Addresses.requireUnclaimed(member.address(), member.name(), home.roster());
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
