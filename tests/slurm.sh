#!/usr/bin/env bash
# Runs `haps submit` on a private one-node Slurm that listens on loopback only, loses a shard, and
# submits again. On Debian it needs the packages slurmctld, slurmd and slurm-client.
set -euo pipefail
haps=$(realpath "$1")
PATH=$PATH:/usr/sbin
for program in slurmctld slurmd sbatch; do
    command -v $program >/dev/null || { echo "$program is missing: install slurmctld, slurmd and slurm-client" >&2; exit 1; }
done

# The daemons ask for no authentication, and listen on the address of the host's name.
addresses=$(getent ahosts "$(hostname)" | cut -d ' ' -f 1 | sort -u || true)
if [ -z "$addresses" ] || grep -Evq '^(127\.|::1$)' <<<"$addresses"; then
    echo "$(hostname) is at $(echo ${addresses:-no address}), which is not loopback, so others could reach the daemons:" \
        "run this where the host's name is localhost, as under unshare --uts" >&2
    exit 1
fi

scratch=$(mktemp -d)
daemons=()
stop() {
    local status=$?
    [ $status = 0 ] || tail -n 20 "$scratch"/*.log "$scratch"/*/slurm-*.out >&2 || true
    [ ${#daemons[@]} = 0 ] || { timeout 10 scancel --me || true; kill "${daemons[@]}" || true; wait; }
    rm -rf "$scratch"
}
trap stop EXIT

port=$((20000 + RANDOM % 10000))
export SLURM_CONF=$scratch/slurm.conf
mkdir "$scratch/state" "$scratch/spool"
cat >"$SLURM_CONF" <<END
ClusterName=haps
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=$port
SlurmdPort=$((port + 1))
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SchedulerParameters=batch_sched_delay=0,sched_interval=1
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=main Nodes=localhost Default=YES State=UP
END
slurmctld -D >"$scratch/slurmctld.log" 2>&1 &
daemons+=($!)
slurmd -D -N localhost >"$scratch/slurmd.log" 2>&1 &
daemons+=($!)

wait_until() {
    for _ in $(seq 120); do
        if "$@"; then return; fi
        sleep 1
    done
    echo "gave up waiting for: $*" >&2
    return 1
}
node_is_idle() { [ "$(sinfo --noheader --format=%t 2>/dev/null)" = idle ]; }
queue_is_empty() { [ -z "$(squeue --noheader)" ]; }
wait_until node_is_idle

mkdir "$scratch/it's a study"
cd "$scratch/it's a study"
printf 'users.drops = 6\n[sweep]\n"users.count" = [16, 36]\n' >'my sweep.toml'
"$haps" run 'my sweep.toml' --no-cache --no-plot --out one-machine >/dev/null 2>&1
submit() { "$haps" submit 'my sweep.toml' --shards 3 --no-plot --out gathered -- --time=5 "$@" 2>/dev/null; }

# Shard 1 is lost: it is cancelled while the array is held.
array=$(submit --hold | sed -n 's/submitted job array \([0-9]*\).*/\1/p')
scancel "${array}_1"
squeue --noheader --format=%i --array | xargs -n 1 scontrol release || true
wait_until queue_is_empty
test ! -e gathered

submit | tee second.txt
grep -q 'for 1 of 3 shards' second.txt
wait_until queue_is_empty
tables=0
while IFS= read -r table; do
    cmp <("$haps" show --csv "one-machine/$table") <("$haps" show --csv "gathered/$table")
    tables=$((tables + 1))
done < <(cd one-machine && find . -name '*.parquet')
test $tables -gt 0
grep -q '^power  *cached' "slurm-$(sed -n 's/submitted job \([0-9]*\), which.*/\1/p' second.txt).out"
echo "Slurm: after a lost shard, $tables gathered tables equal one machine's"
