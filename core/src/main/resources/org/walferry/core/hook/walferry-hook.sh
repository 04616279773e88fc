#!/bin/bash
# PostgreSQL's archive_command and restore_command: asks the running agent, and waits for its answer.
# Written by Walferry, which replaces it at every start.
#   walferry-hook archive NAME PATH
#   walferry-hook restore NAME PATH RESTART_POINT
set -o noclobber
kind=$1 name=$2 path=$3 restart_point=${4:-0}
home=${0%/*}
requests=$home/run/requests
patience=25 # slices of 0.2 s without a word from the agent
reply=

leave() {
    [[ -p $reply ]] && rm -f "$reply"
    exit "$1"
}
trap 'leave 143' TERM INT
trap 'leave 131' QUIT

# Once a promotion is under way a failure would end recovery, and only the agent's "absent" may do that.
# Any exit status but 1 makes restore_command run this script again.
fail() {
    [[ -n $1 ]] && printf 'walferry: cannot %s %s: %s\n' "$kind" "$name" "$1" >&2
    [[ $kind == restore && (-e promote || -e $home/promotion.json) ]] && leave 2
    leave 1
}

# The server's lock is held until this process ends, so it must not outlive a killed postmaster.
leave_if_orphaned() {
    local postmaster
    [[ -f postmaster.pid ]] && read -r postmaster <postmaster.pid && ! kill -0 "$postmaster" 2>/dev/null && leave 131
}

# The agent keeps spare FIFOs, since making one takes a process. Under noclobber only one hook can create the claim.
take_spare() {
    local spare
    for spare in "$home"/run/reply.0-*; do
        id=${spare##*.}
        [[ -p $spare ]] && { true >"$home/run/taken.$id"; } 2>/dev/null && [[ -p $spare ]] && return
    done
    return 1
}

open_reply() {
    [[ -p $reply ]] && rm -f "$reply"
    if ! take_spare; then
        id=$$-$RANDOM$RANDOM
        mkfifo -m 600 "$home/run/reply.$id"
    fi
    reply=$home/run/reply.$id
    [[ -p $reply ]] && exec 3<>"$reply" && return
    fail "cannot make a FIFO in $home/run; fix: check that the home exists, has room and belongs to this user"
}

leave_if_orphaned
asked=no silent=0 answer=
while ((silent < patience)); do
    # Each agent makes a new FIFO, and needs to be asked afresh.
    if [[ -p $requests && ! ($asked == yes && $requests -ef /dev/fd/4) ]]; then
        asked=no
        # An unread request means a frozen agent: more of them would fill the FIFO and block us for good.
        if exec 4<>"$requests" && ! read -r -t 0 -u 4; then
            open_reply
            printf '%s\0' "$id" "$kind" "$name" "$PWD" "$path" "$restart_point" >&4
            asked=yes
        fi
    fi
    # With no agent to ask, it is only something to wait on.
    [[ -n $reply ]] || open_reply
    # A read that times out keeps what it got, so the pieces are put together.
    if ! IFS= read -r -d '' -t 0.2 -u 3 piece; then
        answer+=$piece
        ((silent += 1))
        leave_if_orphaned
        continue
    fi
    answer+=$piece
    case $answer in
        archived) leave 0 ;;
        absent) leave 1 ;;
        later) fail '' ;;
        'deliver '*)
            mv -f -- "${answer#deliver }" "$path" && leave 0
            fail 'the file could not be moved into place; fix: check the disk of pg_wal'
            ;;
        'failed '*) fail "${answer#failed }" ;;
    esac
    silent=0 answer=
done
start="walferry run --home $home"
if [[ -d /run/systemd/system ]]; then
    for instance in /var/lib/walferry/*; do
        [[ $instance -ef $home ]] && start="sudo systemctl start walferry@${instance##*/}"
    done
fi
fail "the agent is not running or does not answer; fix: start it with: $start"
