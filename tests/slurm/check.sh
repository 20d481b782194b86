#!/usr/bin/env bash
# Runs a small sweep and a series through the SLURM profile, on a real one-node SLURM, and compares them with
# local runs. The daemons live in private namespaces, and listen on that network's loopback only.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)

if [[ ${1:-} != --inside ]]; then
    for tool in slurmctld slurmd munged sbatch ip unshare; do
        command -v $tool >/dev/null || { echo "$tool is missing: apt-get install slurm-wlm munge iproute2" >&2; exit 1; }
    done
    [[ $(id -u) == 0 ]] || { echo "Starting SLURM needs root." >&2; exit 1; }
    exec unshare --net --mount bash "$0" --inside
fi

scratch=$(mktemp -d)
chmod 755 "$scratch"
daemons=()
trap 'kill "${daemons[@]}" 2>/dev/null; wait; rm -rf "$scratch"' EXIT

ip link set lo up
ip address add 127.0.0.2/8 dev lo  # With 127.0.0.1 alone, name look-up fails.
mkdir "$scratch"/{etc,state,spool}
cat >"$scratch/etc/slurm.conf" <<CONF
ClusterName=loopback
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$scratch/munge.socket
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=1
JobAcctGatherParams=OverMemoryKill
MpiDefault=none
MinJobAge=600
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
PartitionName=main Nodes=localhost Default=YES
CONF
mount --bind "$scratch/etc" /etc/slurm  # srun ignores SLURM_CONF.
(umask 077; head -c 1024 /dev/urandom >"$scratch/munge.key")

munged --foreground --force --socket "$scratch/munge.socket" --key-file "$scratch/munge.key" \
    --pid-file "$scratch/munge.pid" --seed-file "$scratch/munge.seed" 2>"$scratch/munge.log" &
daemons+=($!)
for _ in $(seq 50); do [[ -S $scratch/munge.socket ]] || sleep 0.1; done
slurmctld -D >"$scratch/slurmctld.log" 2>&1 &
daemons+=($!)
slurmd -D -N localhost >"$scratch/slurmd.log" 2>&1 &
daemons+=($!)
idle() { [[ $(sinfo --noheader --format %T 2>/dev/null) == idle ]]; }
for _ in $(seq 60); do idle || sleep 0.5; done
idle || { tail "$scratch"/*.log >&2; echo "SLURM did not start." >&2; exit 1; }

timeout 1800 python "$here/compare.py" "$scratch"
