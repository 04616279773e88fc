package org.walferry.core.settings;

import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.walferry.core.Failure;

/** A TCP address as people write it. The host is never resolved here. */
public record HostPort(String host, int port) {
    private static final String ALL_INTERFACES = "0.0.0.0";
    private static final Pattern HOST =
            Pattern.compile("[\\w.-]{1,253}|[\\p{XDigit}.]*:[\\p{XDigit}:.]{1,45}(%[\\w.-]{1,32})?");
    private static final Pattern ADDRESS = Pattern.compile("(?:\\[([^\\]]*:[^\\]]*)\\]|([^:]+)):([0-9]{1,9})");
    private static final String HOW_TO_WRITE =
            "write HOST:PORT, such as db1.example.org:7432, 10.0.0.5:7432 or [::1]:7432";

    public HostPort {
        if (!HOST.matcher(host).matches()) {
            throw new Failure("\"" + host + "\" is not a host name or an IP address", HOW_TO_WRITE);
        }
        if (port < 0 || port > 65535) {
            throw notAPort(port);
        }
    }

    public static HostPort parse(String text) {
        Matcher address = ADDRESS.matcher(TypedText.plainBlanks(text));
        if (!address.matches()) {
            throw new Failure("\"" + text + "\" is not an address with a port", HOW_TO_WRITE);
        }
        int port = Integer.parseInt(address.group(3));
        if (port == 0) {
            throw notAPort(port);
        }
        return new HostPort(address.group(1) != null ? address.group(1) : address.group(2), port);
    }

    /** Also takes {@code 7432}, {@code :7432} and {@code *:7432}, for all interfaces. */
    public static HostPort parseListen(String text) {
        String port = TypedText.plainBlanks(text).replaceFirst("^\\*?:", "");
        return parse(port.matches("[0-9]+") ? ALL_INTERFACES + ":" + port : text);
    }

    public static HostPort allInterfaces(int port) {
        return new HostPort(ALL_INTERFACES, port);
    }

    /** Whether this means every interface, and so is no address for another host to dial. */
    public boolean isWildcard() {
        return host.equals(ALL_INTERFACES) || host.matches("[0:]*:[0:]*");
    }

    @Override
    public String toString() {
        return (host.contains(":") ? "[" + host + "]" : host) + ":" + port;
    }

    private static Failure notAPort(int port) {
        return new Failure(port + " is not a TCP port", "use one from 1 to 65535");
    }
}
