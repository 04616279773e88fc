package org.walferry.cluster.etcd;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.protobuf.ByteString;
import io.etcd.jetcd.api.AuthGrpc;
import io.etcd.jetcd.api.AuthenticateRequest;
import io.etcd.jetcd.api.Compare;
import io.etcd.jetcd.api.DeleteRangeRequest;
import io.etcd.jetcd.api.KVGrpc;
import io.etcd.jetcd.api.MaintenanceGrpc;
import io.etcd.jetcd.api.PutRequest;
import io.etcd.jetcd.api.RangeRequest;
import io.etcd.jetcd.api.RangeResponse;
import io.etcd.jetcd.api.RequestOp;
import io.etcd.jetcd.api.StatusRequest;
import io.etcd.jetcd.api.StatusResponse;
import io.etcd.jetcd.api.TxnRequest;
import io.etcd.jetcd.api.TxnResponse;
import io.grpc.Channel;
import io.grpc.ClientInterceptors;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.StatusRuntimeException;
import io.grpc.stub.MetadataUtils;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.settings.EtcdSettings;
import org.walferry.core.settings.EtcdSettings.Endpoint;

/**
 * For one thread at a time. It stays with an endpoint until a request fails, and then tries the others. It uses no watch
 * and none of etcd's own leases, which an election extends and a stuck leader renews.
 */
public final class EtcdClient implements Closeable {
    private static final Metadata.Key<String> TOKEN = Metadata.Key.of("token", Metadata.ASCII_STRING_MARSHALLER);

    /** With it a member that is cut off from the others refuses at once. */
    private static final Metadata.Key<String> NEEDS_LEADER =
            Metadata.Key.of("hasleader", Metadata.ASCII_STRING_MARSHALLER);

    private final EtcdSettings settings;
    private final List<Endpoint> endpoints;
    private final Duration limit;
    private int current;
    private volatile @Nullable ManagedChannel channel;
    private @Nullable String token;

    /** @param value what the key holds afterwards */
    public record Swap(boolean written, @Nullable String value) {}

    /** @param alarms such as NOSPACE */
    public record Health(String version, long clusterId, long databaseBytes, List<String> alarms) {}

    /** @param limit for one request to one endpoint */
    public EtcdClient(EtcdSettings settings, List<Endpoint> endpoints, Duration limit) {
        this.settings = settings;
        this.endpoints = endpoints;
        this.limit = limit;
    }

    public @Nullable String get(String key) {
        return valueIn(request(
                to -> KVGrpc.newBlockingStub(to).withDeadlineAfter(limit).range(range(key))));
    }

    /** By value, since revisions begin again in an etcd that was wiped. Null stands for no key. */
    public Swap swap(String key, @Nullable String expected, String value) {
        Compare.Builder test = Compare.newBuilder().setKey(bytes(key)).setResult(Compare.CompareResult.EQUAL);
        TxnRequest transaction = TxnRequest.newBuilder()
                .addCompare(
                        expected == null
                                ? test.setTarget(Compare.CompareTarget.CREATE).setCreateRevision(0)
                                : test.setTarget(Compare.CompareTarget.VALUE).setValue(bytes(expected)))
                .addSuccess(RequestOp.newBuilder()
                        .setRequestPut(
                                PutRequest.newBuilder().setKey(bytes(key)).setValue(bytes(value))))
                .addFailure(RequestOp.newBuilder().setRequestRange(range(key)))
                .build();
        TxnResponse outcome = request(
                to -> KVGrpc.newBlockingStub(to).withDeadlineAfter(limit).txn(transaction));
        return outcome.getSucceeded()
                ? new Swap(true, value)
                : new Swap(false, valueIn(outcome.getResponses(0).getResponseRange()));
    }

    public void delete(String key) {
        DeleteRangeRequest deletion =
                DeleteRangeRequest.newBuilder().setKey(bytes(key)).build();
        request(to -> KVGrpc.newBlockingStub(to).withDeadlineAfter(limit).deleteRange(deletion));
    }

    public Health health() {
        StatusResponse status = request(to -> MaintenanceGrpc.newBlockingStub(to)
                .withDeadlineAfter(limit)
                .status(StatusRequest.getDefaultInstance()));
        return new Health(
                status.getVersion(),
                status.getHeader().getClusterId(),
                status.getDbSize(),
                List.copyOf(status.getErrorsList()));
    }

    /** Every request here is safe to repeat. Of several failures, one in which etcd itself has spoken says the most. */
    private <A> A request(Function<Channel, A> request) {
        EtcdFailure telling = null;
        for (int tried = 0; tried < endpoints.size(); tried++) {
            Endpoint endpoint = endpoints.get(current);
            try {
                return loggedIn(endpoint, request);
            } catch (StatusRuntimeException e) {
                close();
                current = (current + 1) % endpoints.size();
                EtcdFailure failure = EtcdFailure.of(endpoint, settings, e);
                telling = telling == null || (failure.isRefusal() && !telling.isRefusal()) ? failure : telling;
            }
        }
        throw Objects.requireNonNull(telling);
    }

    private <A> A loggedIn(Endpoint endpoint, Function<Channel, A> request) {
        ManagedChannel open = channel != null ? channel : EtcdDialler.dial(endpoint, settings);
        channel = open;
        if (settings.user().isEmpty()) {
            return request.apply(withHeaders(open));
        }
        if (token != null) {
            try {
                return request.apply(withHeaders(open));
            } catch (StatusRuntimeException e) {
                if (!EtcdFailure.asksForLogin(e)) {
                    throw e;
                }
            }
        }
        logIn(open);
        return request.apply(withHeaders(open));
    }

    /** An etcd that wants no login yet gets none, so that the members can be given their passwords first. */
    private void logIn(Channel open) {
        token = null;
        AuthenticateRequest login = AuthenticateRequest.newBuilder()
                .setName(settings.user().orElseThrow())
                .setPassword(password())
                .build();
        try {
            token = AuthGrpc.newBlockingStub(withHeaders(open))
                    .withDeadlineAfter(limit)
                    .authenticate(login)
                    .getToken();
        } catch (StatusRuntimeException e) {
            if (!EtcdFailure.wantsNoLogin(e)) {
                throw e;
            }
            token = "";
        }
    }

    private Channel withHeaders(Channel open) {
        Metadata headers = new Metadata();
        headers.put(NEEDS_LEADER, "true");
        if (token != null && !token.isEmpty()) {
            headers.put(TOKEN, token);
        }
        return ClientInterceptors.intercept(open, MetadataUtils.newAttachHeadersInterceptor(headers));
    }

    private String password() {
        Path file = settings.passwordFile().orElseThrow();
        try {
            return new String(Files.readAllBytes(file), UTF_8)
                    .replaceFirst("^\\uFEFF", "")
                    .lines()
                    .findFirst()
                    .orElse("");
        } catch (IOException e) {
            throw new Failure(
                    "cannot read etcd_password_file: " + Failure.of(e).what(),
                    "put the password there, readable by " + System.getProperty("user.name"),
                    e);
        }
    }

    private static RangeRequest range(String key) {
        return RangeRequest.newBuilder().setKey(bytes(key)).build();
    }

    private static @Nullable String valueIn(RangeResponse found) {
        return found.getKvsCount() == 0 ? null : found.getKvs(0).getValue().toStringUtf8();
    }

    private static ByteString bytes(String text) {
        return ByteString.copyFromUtf8(text);
    }

    /** A later request dials again, which looks the name up afresh and knows no back-off. */
    @Override
    public void close() {
        Optional.ofNullable(channel).ifPresent(ManagedChannel::shutdownNow);
        channel = null;
    }
}
