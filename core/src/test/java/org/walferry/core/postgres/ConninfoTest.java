package org.walferry.core.postgres;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.walferry.core.Failure;

class ConninfoTest {
    @ParameterizedTest
    @ValueSource(
            strings = {
                " host=::1 port = 5433 user=admin password='s+cr t' dbname=shop connect_timeout=3 ",
                "host=::1 port=5433 user=admin password=s+cr\\ t dbname=shop",
                "postgresql://admin:s+cr%20t@[::1]:5433/shop",
                "postgres:///shop?host=::1&port=5433&user=admin&password=s+cr%20t"
            })
    void readsWhatPsqlReads(String text) {
        assertThat(Conninfo.parse(text).values())
                .isEqualTo(
                        Map.of("host", "::1", "port", "5433", "user", "admin", "password", "s+cr t", "dbname", "shop"));
    }

    @ParameterizedTest
    @ValueSource(
            strings = {"password='hunter2", "password=hunter2 shop", "postgres://u:hunter2%@h", "password=hunter2 usr=a"
            })
    void refusesTheRestWithoutQuotingThePassword(String text) {
        assertThatThrownBy(() -> Conninfo.parse(text))
                .isInstanceOf(Failure.class)
                .hasMessageNotContaining("hunter2");
    }

    @Test
    void printsNoPassword() {
        assertThat(Conninfo.parse("user=a password=hunter2").toString()).doesNotContain("hunter2");
    }

    @Test
    void neverSendsAStandbyToThePrimarysHost() {
        assertThat(Conninfo.parse("host=east port=5432 user=a").forAnotherHost().values())
                .isEqualTo(Map.of("host", "localhost", "user", "a"));
        assertThat(Conninfo.parse("host=/srv/east user=a").forAnotherHost().values())
                .isEqualTo(Map.of("user", "a"));
    }
}
