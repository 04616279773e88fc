package org.walferry.core.status;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import org.walferry.core.json.Json;

/** Statuses for tests: a primary with every figure known, and changes to it written as loose JSON. */
public final class Statuses {
    private static final String PRIMARY = """
            {name: east, role: primary, state: shipping, agent_running: true, postgres_running: true, primary: east,
             timeline: 2, tail: async, required_copies: 1,
             written_lsn: '0/5000000', durable_lsn: '0/4000000', replayed_lsn: '0/3000000',
             replay_lag_bytes: 0, replay_lag_seconds: 0,
             exposure: {known: true, bytes: 16777216, seconds: 1.5},
             backlog: {files: 1, bytes: 16777216, kept_bytes: 0, growth_bytes_per_second: 1024, seconds_until_disk_full: 7200},
             traffic: {files: 4, raw_bytes: 67108864, compressed_bytes: 1048576, failures: 3},
             members: [{name: west, address: 'west:7432', role: standby, state: replaying, connected: true,
                        durable_lsn: '0/4000000', replayed_lsn: '0/3000000', lag_bytes: 16777216, lag_seconds: 1.5,
                        last_contact: '2030-01-01T11:59:57Z'}],
             archive_bytes: 1048576, archive_free_bytes: 1073741824, last_backup_at: '2030-01-01T09:00:00Z',
             last_drill: {at: '2030-01-01T11:00:00Z', passed: true}, certificate_expires_at: '2130-01-01T00:00:00Z',
             failover: {mode: auto, ready: true, successor: west, candidates: [west], etcd_reachable: true},
             problems: [{code: slow, severity: warning, message: 'it is slow in /srv', fix: 'wait'}]}""";

    private Statuses() {}

    public static Status with(String changes) {
        JsonObject status = JsonParser.parseString(PRIMARY).getAsJsonObject();
        status.asMap()
                .putAll(JsonParser.parseString("{" + changes + "}")
                        .getAsJsonObject()
                        .asMap());
        return Json.read(status.toString(), Status.class);
    }
}
