package org.walferry.core.powerloss;

import static org.walferry.core.powerloss.ForgetfulFileSystem.unwrap;

import java.io.IOException;
import java.net.URI;
import java.nio.channels.FileChannel;
import java.nio.channels.SeekableByteChannel;
import java.nio.file.AccessMode;
import java.nio.file.AtomicMoveNotSupportedException;
import java.nio.file.CopyOption;
import java.nio.file.DirectoryStream;
import java.nio.file.FileStore;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileAttribute;
import java.nio.file.attribute.FileAttributeView;
import java.nio.file.spi.FileSystemProvider;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.walferry.core.powerloss.Ledger.Inode;

/** Works on real files, and enters every change and every sync in a {@link Ledger}. For one thread at a time. */
final class ForgetfulProvider extends FileSystemProvider {
    /** Hears of each step before it is taken. */
    interface Observer {
        void beforeChange();

        /** False to leave this sync out. */
        boolean beforeSync(boolean hasWork);
    }

    private final ForgetfulFileSystem fileSystem = new ForgetfulFileSystem(this);
    private final List<FileChannel> writable = new ArrayList<>();
    private final Ledger ledger;
    private final Observer observer;

    ForgetfulProvider(Ledger ledger, Observer observer) {
        this.ledger = ledger;
        this.observer = observer;
    }

    /** Closes the files and so drops the locks, as the end of a process does. */
    void closeFiles() throws IOException {
        for (FileChannel channel : writable) {
            channel.close();
        }
    }

    Path wrap(Path real) {
        return fileSystem.wrap(real);
    }

    @Override
    public FileChannel newFileChannel(Path path, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
            throws IOException {
        Path real = unwrap(path).normalize();
        if (!options.contains(StandardOpenOption.WRITE)) {
            return new ForgetfulChannel(FileChannel.open(real, options), ledger.at(real), ledger, observer);
        }
        observer.beforeChange();
        boolean existed = Files.exists(real);
        Set<OpenOption> readable = new HashSet<>(options);
        readable.add(StandardOpenOption.READ);
        FileChannel opened = FileChannel.open(real, readable, attributes);
        writable.add(opened);
        if (!existed) {
            ledger.name(real, new Inode(false));
        }
        ledger.at(real).bytes = Files.readAllBytes(real);
        return new ForgetfulChannel(opened, ledger.at(real), ledger, observer);
    }

    @Override
    public SeekableByteChannel newByteChannel(
            Path path, Set<? extends OpenOption> options, FileAttribute<?>... attributes) throws IOException {
        return newFileChannel(path, options, attributes);
    }

    @Override
    public void createDirectory(Path directory, FileAttribute<?>... attributes) throws IOException {
        observer.beforeChange();
        ledger.name(Files.createDirectory(unwrap(directory), attributes), new Inode(true));
    }

    @Override
    public void createLink(Path link, Path existing) throws IOException {
        observer.beforeChange();
        ledger.name(Files.createLink(unwrap(link), unwrap(existing)), ledger.at(unwrap(existing)));
    }

    @Override
    public void createSymbolicLink(Path link, Path target, FileAttribute<?>... attributes) throws IOException {
        observer.beforeChange();
        ledger.name(Files.createSymbolicLink(unwrap(link), unwrap(target)), Inode.linkTo(unwrap(target)));
    }

    @Override
    public Path readSymbolicLink(Path link) throws IOException {
        return wrap(Files.readSymbolicLink(unwrap(link)));
    }

    @Override
    public void delete(Path path) throws IOException {
        observer.beforeChange();
        Files.delete(unwrap(path));
        ledger.name(unwrap(path), null);
    }

    @Override
    public void copy(Path source, Path target, CopyOption... options) throws IOException {
        observer.beforeChange();
        Inode copy = new Inode(false);
        copy.bytes = Files.readAllBytes(Files.copy(unwrap(source), unwrap(target), options));
        ledger.name(unwrap(target), copy);
    }

    @Override
    public void move(Path source, Path target, CopyOption... options) throws IOException {
        if (isOnOtherDisk(source) != isOnOtherDisk(target)) {
            throw new AtomicMoveNotSupportedException(source.toString(), target.toString(), "another file system");
        }
        observer.beforeChange();
        Files.move(unwrap(source), unwrap(target), options);
        ledger.rename(unwrap(source), unwrap(target));
    }

    private static boolean isOnOtherDisk(Path path) {
        return path.toString().contains("/" + PowerLossScenario.OTHER_DISK + "/");
    }

    @Override
    public DirectoryStream<Path> newDirectoryStream(Path directory, DirectoryStream.Filter<? super Path> filter)
            throws IOException {
        List<Path> entries = new ArrayList<>();
        try (DirectoryStream<Path> real =
                Files.newDirectoryStream(unwrap(directory), entry -> filter.accept(wrap(entry)))) {
            real.forEach(entry -> entries.add(wrap(entry)));
        }
        Collections.sort(entries);
        return new DirectoryStream<>() {
            @Override
            public Iterator<Path> iterator() {
                return entries.iterator();
            }

            @Override
            public void close() {}
        };
    }

    @Override
    public void checkAccess(Path path, AccessMode... modes) throws IOException {
        unwrap(path).getFileSystem().provider().checkAccess(unwrap(path), modes);
    }

    @Override
    public <V extends FileAttributeView> V getFileAttributeView(Path path, Class<V> type, LinkOption... options) {
        return Files.getFileAttributeView(unwrap(path), type, options);
    }

    @Override
    public <A extends BasicFileAttributes> A readAttributes(Path path, Class<A> type, LinkOption... options)
            throws IOException {
        return Files.readAttributes(unwrap(path), type, options);
    }

    @Override
    public Map<String, Object> readAttributes(Path path, String attributes, LinkOption... options) throws IOException {
        return Files.readAttributes(unwrap(path), attributes, options);
    }

    @Override
    public void setAttribute(Path path, String attribute, Object value, LinkOption... options) throws IOException {
        Files.setAttribute(unwrap(path), attribute, value, options);
    }

    @Override
    public boolean isSameFile(Path one, Path other) throws IOException {
        return Files.isSameFile(unwrap(one), unwrap(other));
    }

    @Override
    public boolean isHidden(Path path) throws IOException {
        return Files.isHidden(unwrap(path));
    }

    @Override
    public FileStore getFileStore(Path path) throws IOException {
        return Files.getFileStore(unwrap(path));
    }

    @Override
    public String getScheme() {
        return "forgetful";
    }

    @Override
    public FileSystem newFileSystem(URI uri, Map<String, ?> environment) {
        throw new UnsupportedOperationException();
    }

    @Override
    public FileSystem getFileSystem(URI uri) {
        return fileSystem;
    }

    @Override
    public Path getPath(URI uri) {
        return fileSystem.getPath(uri.getPath());
    }
}
