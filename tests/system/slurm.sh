#!/usr/bin/env bash
# Start a one-node Slurm on the loopback address, run the demo cohort through the submit script and
# through Nipype's plugin, and compare with a local run.
# Needs root, and Debian's slurmctld, slurmd, slurm-client and munge.
set -euo pipefail
cd "$(dirname "$0")/../.."

scratch=$(mktemp -d)
chmod 755 "$scratch"
daemons=()
stop() {
    if ((${#daemons[@]})); then
        timeout 10 scancel --quiet --user=root || true
        kill "${daemons[@]}" || true
        wait "${daemons[@]}" || true
    fi
    rm -rf "$scratch"
}
trap stop EXIT

export SLURM_CONF=$scratch/slurm.conf
mkdir "$scratch/state" "$scratch/spool"
cat >"$SLURM_CONF" <<CONF
ClusterName=check
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/munge
AuthInfo=socket=$scratch/munge.socket
SlurmUser=root
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
JobCompType=jobcomp/filetxt
JobCompLoc=$scratch/jobs.log
NodeName=one NodeHostname=$(hostname -s) NodeAddr=127.0.0.1 CPUs=2 RealMemory=8192
PartitionName=all Nodes=one Default=YES State=UP
CONF
mungekey --create --keyfile "$scratch/munge.key"
munged --foreground --force --key-file "$scratch/munge.key" --socket "$scratch/munge.socket" \
    --pid-file "$scratch/munged.pid" --seed-file "$scratch/munge.seed" >"$scratch/munged.log" 2>&1 &
daemons+=($!)
sleep 1
slurmctld -D >"$scratch/slurmctld.log" 2>&1 &
daemons+=($!)
slurmd -D -N one >"$scratch/slurmd.log" 2>&1 &
daemons+=($!)

wait_for() {
    local limit=$((SECONDS + $1))
    until "$2"; do
        ((SECONDS < limit)) || { echo "Timed out: $2" && tail "$scratch"/*.log && exit 1; }
        sleep 1
    done
}
node_is_idle() { [[ $(sinfo --noheader --format=%t 2>/dev/null) == idle ]]; }
queue_is_empty() { [[ -z $(squeue --noheader) ]]; }
wait_for 60 node_is_idle

echo "== Local"
sdncmv-demo "$scratch" --no-report
submit=(singularity/submit.sh --group-cpus 2 --group-mem 4G "$scratch/fmriprep" "$scratch/by script")

echo "== The submit script"
"${submit[@]}" -- --no-report
wait_for 1800 queue_is_empty
python tests/system/same_tables.py "$scratch/sdncmv" "$scratch/by script"

echo "== Again, for two people who are missing"
rm -r "$scratch/by script/"{sub-03,sub-17,group}
"${submit[@]}" --missing -- --no-report | grep ': 2 people'
wait_for 600 queue_is_empty
python tests/system/same_tables.py "$scratch/sdncmv" "$scratch/by script"

echo "== Nipype's plugin"
echo '{"plugin": "SLURM", "plugin_args": {"sbatch_args": "--time=20"}}' >"$scratch/plugin.json"
for level in participant group; do
    sdncmv-bids "$scratch/fmriprep" "$scratch/by-plugin" $level --no-report \
        --plugin-file "$scratch/plugin.json"
done
python tests/system/same_tables.py "$scratch/sdncmv" "$scratch/by-plugin"
grep -q 'Name=fold_0.*mem=[0-9]*M' "$scratch/jobs.log"

echo "== Permutations as jobs"
few=(group --no-report --analysis-label permuted --n-bootstrap 20 --cv-folds 2 --permutations 39)
sdncmv-bids "$scratch/fmriprep" "$scratch/sdncmv" "${few[@]}"
sdncmv-bids "$scratch/fmriprep" "$scratch/by-plugin" "${few[@]}" --plugin-file "$scratch/plugin.json"
python tests/system/same_tables.py "$scratch/sdncmv" "$scratch/by-plugin"
grep -q 'Name=permute_' "$scratch/jobs.log"
if grep -v JobState=COMPLETED "$scratch/jobs.log"; then exit 1; fi
echo "Slurm ran $(wc -l <"$scratch/jobs.log") jobs, and gives the same results."
