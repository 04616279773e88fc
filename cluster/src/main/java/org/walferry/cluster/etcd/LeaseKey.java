package org.walferry.cluster.etcd;

import java.io.Closeable;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.lease.LeaseRecord;
import org.walferry.core.Failure;
import org.walferry.core.json.Json;
import org.walferry.core.settings.EtcdSettings;

/** The key in etcd that holds a cluster's {@link LeaseRecord}. For one thread at a time. */
public final class LeaseKey implements Closeable {
    private final EtcdClient etcd;
    private final String prefix;

    /** As etcd has it, since a later release may write more than this one reads. */
    private @Nullable String lastText;

    private @Nullable LeaseRecord last;

    public record Outcome(boolean written, @Nullable LeaseRecord record) {}

    public LeaseKey(EtcdSettings settings, Duration limit) {
        etcd = new EtcdClient(settings, settings.endpoints(), limit);
        prefix = settings.prefix();
    }

    public Outcome read(String clusterId) {
        return new Outcome(false, take(clusterId, etcd.get(key(clusterId))));
    }

    public Outcome write(String clusterId, @Nullable LeaseRecord expected, LeaseRecord next) {
        String expectedText = expected == null ? null : expected.equals(last) ? lastText : Json.writeCompact(expected);
        EtcdClient.Swap swap = etcd.swap(key(clusterId), expectedText, Json.writeCompact(next));
        return new Outcome(swap.written(), take(clusterId, swap.value()));
    }

    private @Nullable LeaseRecord take(String clusterId, @Nullable String text) {
        last = text == null ? null : parse(clusterId, text);
        lastText = text;
        return last;
    }

    private LeaseRecord parse(String clusterId, String text) {
        try {
            LeaseRecord record = Json.read(text, LeaseRecord.class);
            if (record.holder() != null
                    && record.phase() != null
                    && record.pause() != null
                    && record.slate() != null
                    && record.slate().term() != null) {
                return record;
            }
        } catch (Failure e) {
            LoggerFactory.getLogger(LeaseKey.class).debug("the record is unreadable", e);
        }
        throw new Failure(
                "the key " + key(clusterId) + " in etcd holds something that Walferry did not write",
                "delete it with `etcdctl del`; the primary then writes it again");
    }

    private String key(String clusterId) {
        return prefix + clusterId + "/lease";
    }

    @Override
    public void close() {
        etcd.close();
    }
}
