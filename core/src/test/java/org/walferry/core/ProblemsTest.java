package org.walferry.core;

import static org.assertj.core.api.Assertions.assertThat;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.read.ListAppender;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.slf4j.LoggerFactory;

class ProblemsTest {
    private static final Problem DOWN = Problem.critical("postgres_down", "it is down", "start it");

    private final Logger logger = (Logger) LoggerFactory.getLogger(Problems.class);
    private final ListAppender<ILoggingEvent> log = new ListAppender<>();

    @BeforeEach
    void listen() {
        log.start();
        logger.setLevel(Level.INFO);
        logger.addAppender(log);
    }

    @AfterEach
    void stopListening() {
        logger.detachAppender(log);
        logger.setLevel(null);
    }

    @Test
    void whatARestartBringsAboutShowsAtOnceAndIsNotLogged() {
        Problems problems = new Problems(Duration.ofDays(1));
        problems.raise("server", DOWN);
        problems.raise("room", Problem.critical("disk_full", "it is full", "make room"));
        assertThat(problems.all()).contains(DOWN);

        problems.clear("server");
        assertThat(lines()).containsExactly("it is full; fix: make room");
    }

    @Test
    void whatOutlastsARestartIsLoggedOnce() throws IOException {
        Problems problems = new Problems(Duration.ofMillis(20));
        Polling.until(Duration.ofSeconds(30), () -> {
            problems.raise("server", DOWN);
            return !lines().isEmpty();
        });
        problems.raise("server", DOWN);
        problems.clear("server");
        assertThat(lines()).containsExactly("it is down; fix: start it", "resolved: it is down");
    }

    private List<String> lines() {
        return log.list.stream().map(ILoggingEvent::getFormattedMessage).toList();
    }
}
