#!/bin/bash
# Keeps a primary whose lease has run out from taking writes, whatever has become of its agent.
# Written by Walferry. It acts only while lease-guarded, which names the data directory, is beside it.
#   walferry-guard watch DEADLINE   fences at the deadline, in hundredths of a second since the boot
#   walferry-guard gate             before PostgreSQL starts: bars writes unless a guard is watching
# While it watches, each line in run/guard is `until DEADLINE .`, `lift - .` or `retire - .`.
self=$0
home=${self%/*}
marker=$home/lease-guarded
IFS= read -r -d '' pgdata 2>/dev/null <"$marker"
[[ -n $pgdata ]] || exit 0
signal=$pgdata/standby.signal
cd / || exit 1

# The boot-time clock also counts while the host is suspended.
is_past_deadline() {
    local uptime
    read -r uptime _ </proc/uptime
    ((10#${uptime/./} >= deadline))
}

# Each process of a server works in its data directory. Where /proc hides that, the lock file and its children must do.
kill_server() {
    local postmaster='' entry pid name state parent victims=()
    read -r postmaster <"$pgdata/postmaster.pid"
    for entry in /proc/[0-9]*; do
        read -r pid name state parent _ <"$entry/stat" || continue
        [[ $name == "(postgres)" || $name == "(postmaster)" ]] || continue
        if [[ $entry/cwd -ef $pgdata ]]; then
            victims+=("$pid")
        elif [[ ! -e $entry/cwd && $state != Z && ($pid == "$postmaster" || $parent == "$postmaster") ]]; then
            victims+=("$pid")
        fi
    done
    ((${#victims[@]} > 0)) && kill -KILL "${victims[@]}"
} 2>/dev/null

bar_writes() {
    true >>"$signal" && { sync -- "$signal" "$pgdata" 3<&- & }
}

# The kill comes first, since a disk may hang. It is repeated for whatever started before the signal was there.
fence() {
    local killed=
    kill_server && killed=yes
    bar_writes
    kill_server && killed=yes
    [[ -z $killed ]] || printf '%(%FT%T%z)T the lease ran out; PostgreSQL was killed\n' -1 >>"$home/guard.log" 3<&- &
    fenced=yes
}

take_order() {
    local word value end
    read -r -t 0.2 -u 3 word value end
    [[ $end == . ]] || return 0
    case $word in
    until) [[ $value =~ ^[0-9]+$ ]] && deadline=$value ;;
    # Here and not in the agent, which might be frozen between its look at the clock and this.
    lift) is_past_deadline || { rm -f -- "$signal" && fenced=''; } ;;
    retire) exit 0 ;;
    esac
}

watch() {
    deadline=$1 fenced=''
    trap '' HUP INT PIPE
    exec 3<>"$home/run/guard" || exit 1
    printf '%s\n' "$$" >"$home/run/guard.pid" || exit 1
    while [[ -e $marker ]]; do
        if is_past_deadline && [[ -z $fenced || ! -e $signal ]]; then
            fence
        fi
        take_order
        # A guard that was starved of time goes by the newest deadline.
        while read -r -t 0 -u 3; do take_order; done
    done
}

gate() {
    local pid='' words=()
    read -r pid <"$home/run/guard.pid" && mapfile -d '' words <"/proc/$pid/cmdline"
    [[ ${words[1]:-} -ef $self && ${words[2]:-} == watch ]] || bar_writes
    wait
} 2>/dev/null

case $1 in
watch) watch "$2" ;;
gate) gate ;;
*) exit 2 ;;
esac
