#!/usr/bin/env bash
# with_slurm.sh COMMAND...
# Runs a command beside a one-node Slurm, in namespaces of their own: they can reach no other
# network or process, and all of them end with this script.
set -euo pipefail
if [[ $$ != 1 || $1 != --inside ]]; then
    exec unshare --net --pid --mount-proc --kill-child "$0" --inside "$@"
fi
shift
ip link set lo up
# Name resolution gives up unless the machine has an address other than 127.0.0.1.
ip addr add 127.0.0.2/8 dev lo

home=$(mktemp -d)
daemons=()
trap 'kill "${daemons[@]}"; wait; rm -rf "$home"' EXIT
chmod 755 "$home"
mkdir "$home/state" "$home/spool"
host=$(hostname -s)

# The executor drops SLURM_CONF from its jobs, so the settings need their usual place. Only this
# mount namespace sees them there.
mount -t tmpfs none /etc/slurm
cat > /etc/slurm/slurm.conf <<CONF
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$home/munge.socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
MpiDefault=none
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/slurmd.pid
NodeName=$host NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=test Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF

await() {
    for _ in {1..150}; do
        "$@" && return
        sleep 0.2
    done
    tail "$home"/*.log >&2
    return 1
}
node_is_idle() { [[ $(sinfo --noheader --format %t 2>/dev/null) == idle ]]; }

(umask 077 && head -c 128 /dev/urandom > "$home/munge.key")
munged --foreground --key-file "$home/munge.key" --socket "$home/munge.socket" \
    --pid-file "$home/munge.pid" --seed-file "$home/munge.seed" &> "$home/munged.log" &
daemons+=($!)
await test -S "$home/munge.socket"
slurmctld -D &> "$home/slurmctld.log" &
daemons+=($!)
slurmd -D &> "$home/slurmd.log" &
daemons+=($!)
await node_is_idle

"$@"
