package org.walferry.e2e.compatibility;

import com.google.protobuf.DescriptorProtos.DescriptorProto;
import com.google.protobuf.DescriptorProtos.EnumDescriptorProto;
import com.google.protobuf.DescriptorProtos.FileDescriptorProto;
import java.io.IOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;

/** Every call, field and constant of the protocol that an installation was compiled with, a line each. */
final class WireProtocol {
    private final Set<String> lines = new TreeSet<>();

    private WireProtocol() {}

    static Set<String> of(Path launcher) throws IOException, ReflectiveOperationException {
        WireProtocol protocol = new WireProtocol();
        for (FileDescriptorProto file : files(launcher.getParent().resolveSibling("lib"))) {
            protocol.add(file.getPackage(), file.getMessageTypeList(), file.getEnumTypeList());
            file.getServiceList()
                    .forEach(service -> service.getMethodList()
                            .forEach(call -> protocol.line(file.getPackage() + "." + service.getName(), call)));
        }
        return protocol.lines;
    }

    private void add(String scope, List<DescriptorProto> messages, List<EnumDescriptorProto> enums) {
        enums.forEach(type -> type.getValueList().forEach(value -> line(scope + "." + type.getName(), value)));
        for (DescriptorProto message : messages) {
            String name = scope + "." + message.getName();
            // The index of a oneof moves when another is added, and is not on the wire.
            message.getFieldList().forEach(field -> line(name, field.toBuilder().clearOneofIndex()));
            add(name, message.getNestedTypeList(), message.getEnumTypeList());
        }
    }

    private void line(String scope, Object definition) {
        lines.add(scope + ": " + definition.toString().strip().replaceAll("\\s+", " "));
    }

    /** Its classes have the names of ours, so they get a class loader of their own. */
    private static List<FileDescriptorProto> files(Path lib) throws IOException, ReflectiveOperationException {
        Path jar = lib.resolve("walferry-proto.jar");
        URL[] path = {
            jar.toUri().toURL(), lib.resolve("protobuf-java.jar").toUri().toURL()
        };
        List<FileDescriptorProto> files = new ArrayList<>();
        try (ZipFile zip = new ZipFile(jar.toFile());
                URLClassLoader loader = new URLClassLoader(path, ClassLoader.getPlatformClassLoader())) {
            for (String entry : zip.stream().map(ZipEntry::getName).toList()) {
                if (entry.matches("[\\w/]+(?<!Grpc|OrBuilder)\\.class")) {
                    Class<?> type = loader.loadClass(entry.replace(".class", "").replace('/', '.'));
                    Object descriptor = type.getMethod("getDescriptor").invoke(null);
                    if (descriptor.getClass().getSimpleName().equals("FileDescriptor")) {
                        files.add(FileDescriptorProto.parseFrom(
                                (byte[]) call(call(descriptor, "toProto"), "toByteArray")));
                    }
                }
            }
        }
        return files;
    }

    private static Object call(Object target, String method) throws ReflectiveOperationException {
        return target.getClass().getMethod(method).invoke(target);
    }
}
