package org.walferry.e2e.harness;

/** How a test's own sessions log in. {@code options} are as libpq's. */
public record Login(String user, String database, String options) {
    static final Login OWNER = new Login(Account.NAME, "postgres", "");
}
