package org.walferry.primary.ship;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;
import org.walferry.core.compression.Digest;
import org.walferry.core.compression.FrameSink;
import org.walferry.core.link.Wire;
import org.walferry.proto.v1.Packet;

/** One compressed file on its way to a standby. It is on disk there when {@link #finish} returns. */
final class Upload<A> implements FrameSink {
    interface Toll {
        void pay(int bytes) throws InterruptedException;
    }

    private final Outgoing<Packet, A> call;
    private final Toll toll;
    private final BiConsumer<Digest, A> stored;
    private @Nullable Packet header;

    Upload(Outgoing<Packet, A> call, Packet header, Toll toll, BiConsumer<Digest, A> stored) {
        this.call = call;
        this.header = header;
        this.toll = toll;
        this.stored = stored;
    }

    @Override
    public void write(ByteBuffer frame) throws IOException {
        open();
        try {
            toll.pay(frame.remaining());
        } catch (InterruptedException e) {
            throw Outgoing.interrupted();
        }
        call.send(Wire.packet(frame));
    }

    @Override
    public void finish(Digest digest) throws IOException {
        open();
        stored.accept(digest, call.conclude(Wire.packet(digest)));
    }

    private void open() throws IOException {
        if (header != null) {
            call.send(header);
            header = null;
        }
    }

    @Override
    public void close() {
        call.close();
    }
}
