package org.walferry.core;

/** Hears how far long work has come. May be called often, and from several threads. */
public interface Progress {
    Progress NONE = (activity, doneBytes, totalBytes) -> {};

    void report(String activity, long doneBytes, long totalBytes);
}
