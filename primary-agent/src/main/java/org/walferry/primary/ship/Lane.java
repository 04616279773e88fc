package org.walferry.primary.ship;

import io.grpc.ManagedChannel;
import java.util.concurrent.Semaphore;
import org.walferry.proto.v1.ShippingGrpc;

/** One of a session's connections, as the streams that send files over it see it. */
record Lane(int index, ShippingGrpc.ShippingBlockingV2Stub stub, Semaphore turns, int streams) {
    /** It also carries the heartbeats and the tail. */
    static Lane first(ShippingGrpc.ShippingBlockingV2Stub stub) {
        return new Lane(0, stub, new Semaphore(2, true), 4);
    }

    /** One stream sends while the other compresses, or waits for its answer. */
    static Lane further(int index, ManagedChannel channel) {
        return new Lane(index, ShippingGrpc.newBlockingV2Stub(channel), new Semaphore(1, true), 2);
    }
}
