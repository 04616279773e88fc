package org.walferry.core.powerloss;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.MappedByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.channels.ReadableByteChannel;
import java.nio.channels.WritableByteChannel;
import org.walferry.core.powerloss.Ledger.Inode;

/** An open file of a {@link ForgetfulProvider}. Ways of writing that the ledger could not follow are refused. */
final class ForgetfulChannel extends FileChannel {
    private final FileChannel real;
    private final Inode inode;
    private final Ledger ledger;
    private final ForgetfulProvider.Observer observer;

    private interface Change {
        long make() throws IOException;
    }

    ForgetfulChannel(FileChannel real, Inode inode, Ledger ledger, ForgetfulProvider.Observer observer) {
        this.real = real;
        this.inode = inode;
        this.ledger = ledger;
        this.observer = observer;
    }

    private long enter(Change change) throws IOException {
        observer.beforeChange();
        long result = change.make();
        byte[] bytes = new byte[(int) real.size()];
        for (ByteBuffer rest = ByteBuffer.wrap(bytes); rest.hasRemaining(); ) {
            real.read(rest, rest.position());
        }
        inode.bytes = bytes;
        return result;
    }

    @Override
    public void force(boolean metadata) {
        if (observer.beforeSync(!ledger.isSynced(inode))) {
            ledger.sync(inode);
        }
    }

    @Override
    public int write(ByteBuffer source) throws IOException {
        return (int) enter(() -> real.write(source));
    }

    @Override
    public int write(ByteBuffer source, long position) throws IOException {
        return (int) enter(() -> real.write(source, position));
    }

    @Override
    public long write(ByteBuffer[] sources, int offset, int length) throws IOException {
        return enter(() -> real.write(sources, offset, length));
    }

    @Override
    public long transferFrom(ReadableByteChannel source, long position, long count) throws IOException {
        return enter(() -> real.transferFrom(source, position, count));
    }

    @Override
    public FileChannel truncate(long size) throws IOException {
        enter(() -> real.truncate(size).size());
        return this;
    }

    @Override
    public MappedByteBuffer map(MapMode mode, long position, long size) {
        throw new UnsupportedOperationException();
    }

    @Override
    public int read(ByteBuffer target) throws IOException {
        return real.read(target);
    }

    @Override
    public int read(ByteBuffer target, long position) throws IOException {
        return real.read(target, position);
    }

    @Override
    public long read(ByteBuffer[] targets, int offset, int length) throws IOException {
        return real.read(targets, offset, length);
    }

    @Override
    public long transferTo(long position, long count, WritableByteChannel target) throws IOException {
        return real.transferTo(position, count, target);
    }

    @Override
    public long position() throws IOException {
        return real.position();
    }

    @Override
    public FileChannel position(long position) throws IOException {
        real.position(position);
        return this;
    }

    @Override
    public long size() throws IOException {
        return real.size();
    }

    @Override
    public FileLock lock(long position, long size, boolean shared) throws IOException {
        return real.lock(position, size, shared);
    }

    @Override
    public FileLock tryLock(long position, long size, boolean shared) throws IOException {
        return real.tryLock(position, size, shared);
    }

    @Override
    protected void implCloseChannel() throws IOException {
        real.close();
    }
}
