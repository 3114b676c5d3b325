#!/usr/bin/env bash
# Start or stop a one-node Slurm on the loopback address, for testing the cluster profiles.
#
#   tools/slurm.sh start DIR && export SLURM_CONF=DIR/slurm.conf PATH=DIR/bin:$PATH
#   tools/slurm.sh stop DIR
#
# Needs root, and Debian's packages slurmctld, slurmd, slurm-client and munge. Everything that it
# writes, its key included, stays in DIR; a Slurm that the machine already runs is not touched.
set -euo pipefail
[ $# -eq 2 ] || { echo "usage: $0 start|stop DIR" >&2; exit 2; }
mkdir -p "$2"
dir=$(realpath "$2")
export SLURM_CONF=$dir/slurm.conf PATH=$PATH:/usr/sbin

start() {
    [ "$(id -u)" -eq 0 ] || { echo "slurmd needs root; use sudo" >&2; exit 1; }
    for program in munged slurmctld slurmd sbatch; do
        command -v $program >/dev/null || {
            echo "$program is missing: apt-get install slurmctld slurmd slurm-client munge" >&2
            exit 1
        }
    done
    chmod 755 "$dir"
    mkdir -p "$dir/state" "$dir/spool" "$dir/bin"
    # Snakemake drops SLURM_CONF before it calls srun inside a job; this wrapper puts it back.
    printf '#!/bin/sh\nSLURM_CONF="%s" exec %s "$@"\n' "$SLURM_CONF" "$(command -pv srun)" >"$dir/bin/srun"
    chmod +x "$dir/bin/srun"
    (umask 077 && head -c 128 /dev/urandom >"$dir/munge.key")
    cat >"$SLURM_CONF" <<CONF
ClusterName=roughcal
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$dir/munge.socket
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd.pid
SlurmctldLogFile=$dir/slurmctld.log
SlurmdLogFile=$dir/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MinJobAge=600
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=$(free -m | awk '/^Mem/ {print $2}')
PartitionName=main Nodes=localhost Default=YES MaxTime=INFINITE State=UP
CONF
    munged --force --key-file="$dir/munge.key" --socket="$dir/munge.socket" \
        --pid-file="$dir/munged.pid" --log-file="$dir/munged.log" --seed-file="$dir/munged.seed"
    slurmctld -c
    slurmd -N localhost
    for _ in $(seq 30); do
        [ "$(sinfo --noheader --format=%t 2>/dev/null)" = idle ] && return
        sleep 1
    done
    echo "Slurm did not come up; see $dir/slurmctld.log and $dir/slurmd.log" >&2
    exit 1
}

stop() {
    [ ! -f "$dir/slurmctld.pid" ] || scancel --partition=main || true
    for daemon in slurmd slurmctld munged; do
        [ -f "$dir/$daemon.pid" ] || continue
        pid=$(cat "$dir/$daemon.pid")
        kill "$pid" 2>/dev/null && timeout 10 tail --pid="$pid" -f /dev/null || true
        rm -f "$dir/$daemon.pid"
    done
}

case $1 in
start | stop) "$1" ;;
*) echo "usage: $0 start|stop DIR" >&2 && exit 2 ;;
esac
