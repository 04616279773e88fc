package org.walferry.node.daemon;

import com.github.luben.zstd.util.Native;
import java.io.IOException;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.sql.DriverManager;
import java.time.zone.ZoneRulesProvider;
import javax.crypto.Mac;
import org.walferry.core.hook.HookScript;

/**
 * Opens now what the runtime would open at first use. That may be months later, in a failover, after an update has
 * replaced or removed the files of Java or of Walferry.
 */
final class ResidentCode {
    private ResidentCode() {}

    static void load(Path homeDir) throws IOException {
        // A search that finds nothing opens every jar.
        ClassLoader.getSystemResources("no such resource").hasMoreElements();
        HookScript.install(homeDir);
        Native.load();
        var unused = ZoneRulesProvider.getAvailableZoneIds();
        DriverManager.getDrivers();
        try {
            Mac.getInstance("HmacSHA256"); // For a login with a password; it reads the runtime's policy files.
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException(e);
        }
    }
}
