package org.walferry.e2e.benchmark;

import java.nio.file.Path;
import java.util.Optional;

/** A durable {@code cp} into a shared folder, which the standby tries every 100 ms. No link, no compression. */
final class ScriptShipping extends PeerShipping {
    private final Path archive;

    ScriptShipping(Rig rig) {
        super(rig, Tool.SCRIPT);
        archive = rig.lab().directory(Tool.SCRIPT + "/archive");
    }

    @Override
    String restoreCommand() {
        return "test -f DIR/%f && cp DIR/%f %p".replace("DIR", archive.toString());
    }

    @Override
    public Optional<Path> archive() {
        return Optional.of(archive);
    }

    @Override
    public void release() {
        rig.archiveWith("test ! -f DIR/%f && cp %p DIR/new && sync DIR/new && mv DIR/new DIR/%f && sync DIR"
                .replace("DIR", archive.toString()));
    }
}
