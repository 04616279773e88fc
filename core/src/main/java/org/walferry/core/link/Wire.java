package org.walferry.core.link;

import com.google.protobuf.UnsafeByteOperations;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Objects;
import java.util.regex.Pattern;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.Problem.Severity;
import org.walferry.core.compression.Digest;
import org.walferry.core.compression.FrameSink;
import org.walferry.core.members.Member;
import org.walferry.proto.v1.ContentDigest;
import org.walferry.proto.v1.Packet;
import org.walferry.proto.v1.Trouble;

/** Turns our values and failures into the wire's, and back. */
public final class Wire {
    private static final String HINT = "\nHINT: ";
    private static final String BUSY = "its agent is starting, stopping or paused";
    private static final int MAX_DESCRIPTION_CHARS = 2000;

    /** How gRPC and Netty put it when the other agent stops. */
    private static final Pattern HUNG_UP =
            Pattern.compile("RST_STREAM|GOAWAY|HTTP/2 error code|Network closed|Connection closed|end-of-stream");

    /** The link failed, as opposed to the other end saying no. */
    public static final class Unreachable extends Failure {
        private static final long serialVersionUID = 1L;

        private final boolean agentIsBusy;

        Unreachable(Member member, String why, @Nullable Throwable cause) {
            super(
                    "cannot reach %s at %s: %s".formatted(member.name(), member.address(), why),
                    "start the agent on " + member.name()
                            + " if it is down; otherwise let this host through the network and its firewall",
                    cause);
            agentIsBusy = why.equals(BUSY);
        }

        /** Whether its process answered, and will soon have an agent again. */
        public boolean agentIsBusy() {
            return agentIsBusy;
        }
    }

    /** The agent cannot answer just now, which the caller takes for a link that is down. */
    public static final class Busy extends Failure {
        private static final long serialVersionUID = 1L;

        public Busy() {
            super(BUSY, "try again in a moment");
        }
    }

    /** A refusal that is a step of something meant, so the refusing end does not log it. */
    public static final class Expected extends Failure {
        private static final long serialVersionUID = 1L;

        public Expected(String what, String fix) {
            super(what, fix);
        }
    }

    private Wire() {}

    public static StatusRuntimeException refusal(Throwable error) {
        if (error instanceof Busy busy) {
            return Status.UNAVAILABLE.withDescription(busy.what()).asRuntimeException();
        }
        Failure failure = Failure.of(error);
        String text = failure.what() + HINT + failure.fix();
        return Status.FAILED_PRECONDITION
                .withDescription(text.substring(0, Math.min(text.length(), MAX_DESCRIPTION_CHARS)))
                .asRuntimeException();
    }

    /** What a failed call to a member means. */
    public static Failure failure(Member member, Throwable error) {
        Status status = Status.fromThrowable(error);
        String text = Objects.requireNonNullElse(
                status.getDescription(), status.getCode().name());
        int hint = text.indexOf(HINT);
        if (hint >= 0) {
            return new Failure(
                    member.name() + ": " + text.substring(0, hint), text.substring(hint + HINT.length()), error);
        }
        if (status.getCode() == Status.Code.DEADLINE_EXCEEDED) {
            return new Unreachable(member, "it does not answer", error);
        }
        if (status.getCode() == Status.Code.UNIMPLEMENTED) {
            return new Unreachable(member, BUSY, error);
        }
        for (Throwable cause = status.getCause(); cause != null; cause = cause.getCause()) {
            text = cause instanceof SSLException
                    ? "TLS was refused; one of the two is not, or no longer, in the other's member list"
                    : Objects.requireNonNullElse(cause.getMessage(), text);
            if (cause instanceof SSLException) {
                break;
            }
        }
        String why = text.lines().findFirst().orElse("");
        return new Unreachable(member, HUNG_UP.matcher(why).find() ? "it closed the connection" : why, error);
    }

    /** Without a copy: gRPC has written a message out by the time that sending it returns. */
    public static Packet packet(ByteBuffer frame) {
        return Packet.newBuilder()
                .setFrame(UnsafeByteOperations.unsafeWrap(frame))
                .build();
    }

    public static Packet packet(Digest digest) {
        return Packet.newBuilder()
                .setDigest(ContentDigest.newBuilder().setSize(digest.size()).setSha256(digest.sha256()))
                .build();
    }

    public static Digest digest(ContentDigest digest) {
        return new Digest(digest.getSize(), digest.getSha256());
    }

    /** Passes a frame or the digest to a sink. True once the file is finished. */
    public static boolean feed(Packet packet, FrameSink sink) throws IOException {
        if (packet.hasFrame()) {
            sink.write(packet.getFrame().asReadOnlyByteBuffer());
            return false;
        }
        if (!packet.hasDigest()) {
            throw outOfOrder();
        }
        sink.finish(digest(packet.getDigest()));
        return true;
    }

    public static Failure outOfOrder() {
        return new Failure(
                "refused a call whose messages are out of order", "run the same Walferry release on every member");
    }

    public static Trouble trouble(Problem problem) {
        return Trouble.newBuilder()
                .setCode(problem.code())
                .setSeverity(problem.severity().name())
                .setMessage(problem.message())
                .setFix(problem.fix())
                .build();
    }

    public static Problem problem(Trouble trouble) {
        Severity severity = Arrays.stream(Severity.values())
                .filter(known -> known.name().equals(trouble.getSeverity()))
                .findFirst()
                .orElse(Severity.WARNING);
        return new Problem(trouble.getCode(), severity, trouble.getMessage(), trouble.getFix());
    }
}
