package org.walferry.core.hook;

import java.nio.file.Path;
import java.util.Optional;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;

/**
 * A value of {@code archive_command}, which may run another tool beside the hook. Its text may hold that tool's
 * secrets, so it belongs in no message.
 */
public record ArchiveCommand(String text) {
    private static final String WORD = "(?:'[^']*+'|\\\\.|\"[^\"]*+\"|[^\\s'\"\\\\;&|()<>])++";
    private static final String QUOTE = "(?:\\\\?\"|')?";

    /** The call as Walferry writes it, or as someone would type it. Group 1 is the script, if it is the hook. */
    private static final Pattern CALL = Pattern.compile(
            "(?:/[\\w/]+/)?bash\\s+(" + WORD + ")\\s+archive\\s+(" + QUOTE + ")%f\\2\\s+(" + QUOTE + ")%p\\3");

    /** At the start, or after an operator that runs it whenever all before it has succeeded. */
    private static final Pattern SOUND_BEFORE = Pattern.compile("(?s)(.*[&;\\n])?\\s*");

    private static final Pattern ENDS_EARLY = Pattern.compile("\\b(exec\\s+[a-zA-Z_/.]|exit\\b(?!\\s+[1-9]))");

    /** Nothing after it but {@code && ...}, or at once {@code || exit 1}: either way its failure is the command's. */
    private static final Pattern SOUND_AFTER = Pattern.compile("(?s)[^;&|\\n]*+(?:"
            + "(?:&&\\s*+(?:[^;&|\\n]|\\|(?!\\|))*+)*+;?\\s*+"
            + "|\\|\\|\\s*exit(?:[ ]+(?:[1-9][0-9]?|\\$\\?))?[ ]*(?:[;\\n].*)?)");

    private static final Pattern REFUSES_A_REPEAT = Pattern.compile("(\\btest|\\[)\\s+!\\s+-[efs]\\s");

    public enum Kind {
        /** Empty, or another tool's, or another home's. */
        WITHOUT_HOOK,
        HOOK_ALONE,
        /** With another command, and failing whenever the hook does. */
        CHAINED,
        /** With another command, in a way that may skip the hook or hide its failure. */
        UNSOUND
    }

    public Kind kind(Path homeDir) {
        Optional<MatchResult> call = call();
        if (call.isEmpty() || !HookScript.isIn(homeDir, script(call.get()))) {
            return Kind.WITHOUT_HOOK;
        }
        if (!hasHookAndMore()) {
            return Kind.HOOK_ALONE;
        }
        return isSound(call.get()) ? Kind.CHAINED : Kind.UNSOUND;
    }

    /** Whether it calls the hook of any home. */
    public boolean hasAHook() {
        return call().isPresent();
    }

    public boolean hasHookAndMore() {
        return call().filter(call -> !call.group().equals(text.strip())).isPresent();
    }

    /** PostgreSQL repeats the whole command when the hook fails, and {@code test ! -f x && cp} then fails for ever. */
    public boolean sticksAfterAFailure() {
        return call().filter(call -> REFUSES_A_REPEAT
                        .matcher(text.substring(0, call.start()))
                        .find())
                .isPresent();
    }

    /** The same command for a copy of the server that belongs to this home. A chain that is sound keeps its order. */
    public ArchiveCommand movedTo(Path homeDir) {
        return call().filter(call -> isSound(call) && !sticksAfterAFailure())
                .map(call -> new ArchiveCommand(replace(call, HookScript.archiveCommand(homeDir))))
                .orElseGet(() -> afterHookOf(homeDir));
    }

    /**
     * The hook, and once that has succeeded all that this command does besides. The hook may be repeated and the other
     * may not, so it comes first. {@code eval} keeps the other's comments and operators to itself.
     */
    public ArchiveCommand afterHookOf(Path homeDir) {
        String hook = HookScript.archiveCommand(homeDir);
        String other = call().map(call -> replace(call, "true")).orElse(text);
        return new ArchiveCommand(
                other.isBlank() || other.strip().equals("true")
                        ? hook
                        : hook + " && eval '" + other.replace("'", "'\\''") + "'");
    }

    @Override
    public String toString() {
        return "archive_command";
    }

    private Optional<MatchResult> call() {
        return CALL.matcher(text)
                .results()
                .filter(call -> script(call).endsWith("/" + HookScript.NAME))
                .findFirst();
    }

    private static String script(MatchResult call) {
        return ShellText.unquote(call.group(1)).replace("%%", "%");
    }

    private String replace(MatchResult call, String with) {
        return text.substring(0, call.start()) + with + text.substring(call.end());
    }

    private boolean isSound(MatchResult call) {
        String outline = ShellText.outline(text);
        String before = outline.substring(0, call.start());
        return outline.charAt(call.start()) == text.charAt(call.start())
                && SOUND_BEFORE.matcher(before).matches()
                && !ENDS_EARLY.matcher(text.substring(0, call.start())).find()
                && SOUND_AFTER.matcher(outline.substring(call.end())).matches();
    }
}
