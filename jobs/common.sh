# shellcheck shell=bash
# Sourced by the Slurm scripts: the site's settings, the log, and starting, stopping and requeuing the program.

export DRAPE_JOBS
DRAPE_JOBS=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
set -e
# shellcheck source=jobs/site.sh
. "${DRAPE_SITE:-$DRAPE_JOBS/site.sh}"
set -uo pipefail # only now, since module systems read unset variables

readonly STOPPED_AT_CHECKPOINT=75 KILLED=128
# A job that overruns may be stuck in a step that no run can finish, so it gets fewer tries.
readonly MAX_REQUEUES=${DRAPE_MAX_REQUEUES:-20} MAX_REQUEUES_ON_OVERRUN=3
is_resumable=false
warned=false

say() {
    printf '[%(%Y-%m-%d %H:%M:%S)T] %s\n' -1 "$*" >&2
}

refuse() {
    echo "$*" >&2
    exit 2
}

# The lines of a job file, from UTF-8 or UTF-16, in lower case and without blanks: enough to tell names by.
job_lines() {
    LC_ALL=C tr -cd '\n\r!-~' <"$1" | LC_ALL=C tr '\r[:upper:]' '\n[:lower:]'
}

# The commands that make products and have a section in a job file, in its order.
product_commands() {
    job_lines "$1" | sed -nE 's/^\[(eval|grid|integrate|diff|convert|plot)\]([#;].*)?$/\1/p'
}

# is_given NAMES JOB.ini [ARGUMENTS]: whether the job file or the arguments hold an option of these names.
is_given() {
    local names=$1 job=$2
    shift 2
    grep -qE "^-*($names)([=#;]|$)" <(job_lines "$job" && printf '\n%s' "$@")
}

check_job_file() {
    [[ -f $1 && -r $1 ]] || refuse "$1: cannot read this job file"
}

check_products() {
    check_job_file "$1"
    local repeated
    repeated=$(product_commands "$1" | sort | uniq -d)
    [[ -z $repeated ]] || refuse "$1: has two sections [${repeated%%$'\n'*}]; move one to a job file of its own"
}

find_program() {
    local candidate
    [[ -z ${DRAPE:-} ]] || return 0
    for candidate in "${SLURM_SUBMIT_DIR:-.}/build/bin/drape" drape "$DRAPE_JOBS/../build/bin/drape"; do
        DRAPE=$(type -P "$candidate") && return
    done
    refuse "there is no drape program; run $DRAPE_JOBS/build.sh, or name it in DRAPE"
}

# Opens the log, and has it closed with the outcome.
begin_job() {
    find_program
    read -ra launcher <<<"${DRAPE_LAUNCHER:-srun --mpi=pmix}"
    export OMP_NUM_THREADS=1
    # Otherwise the ranks that are left would wait for a dead one until the time limit.
    export SLURM_KILL_BAD_EXIT=1
    # After sbatch --export=NONE, srun would keep the site's modules from the ranks.
    export SLURM_EXPORT_ENV=ALL
    if [[ -v SLURM_JOB_ID ]]; then
        local id=${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}${SLURM_ARRAY_TASK_ID:+_$SLURM_ARRAY_TASK_ID}
        say "job $id, run $((${SLURM_RESTART_COUNT:-0} + 1)): ${SLURM_NTASKS:-1} ranks on $SLURM_JOB_NODELIST"
    fi
    trap 'say "ended with status $? after $SECONDS s"' EXIT
}

# run_drape COMMAND JOB.ini [ARGUMENTS]: runs it on all ranks, and passes Slurm's warning of the time limit on to them.
# The warning goes to this shell, since ranks under mpirun are no job step that Slurm could signal.
run_drape() {
    local command=$1 start=$SECONDS status launched interrupted=true
    local words=("${launcher[@]}" "$DRAPE" "$command")
    shift
    is_given 'q|quiet' "$@" || words+=(--verbose)
    words+=(--config "$@")
    say "running$(printf ' %q' "${words[@]}")"
    "${words[@]}" <&0 &
    launched=$!
    trap 'interrupted=true; pass_warning_on "$command" $launched' USR1
    trap 'interrupted=true; requeue_on_overrun; kill -TERM $launched 2>/dev/null || true' INT TERM
    while $interrupted; do
        interrupted=false status=0
        wait $launched || status=$?
    done
    trap '' USR1
    trap - INT TERM
    say "$command took $((SECONDS - start)) s"
    return $status
}

# pass_warning_on COMMAND PID: the commands that have no checkpoint would only die of it.
pass_warning_on() {
    warned=true
    say "the time limit is near"
    [[ $1 != fit && $1 != solve ]] || kill -USR1 "$2" 2>/dev/null || true
}

# Takes the limit on requeues.
requeue() {
    local runs=$((${SLURM_RESTART_COUNT:-0} + 1))
    if ((runs > $1 || runs > MAX_REQUEUES)); then
        say "not requeued after run $runs; submit it again to continue"
    else
        say "requeuing"
        scontrol requeue "$SLURM_JOB_ID" || say "Slurm does not requeue this job; submit it again to continue"
    fi
}

# Slurm is ending the job, which was cancelled, or else found no moment to stop before its limit.
requeue_on_overrun() {
    if $is_resumable && [[ $(squeue -h -t all -j "$SLURM_JOB_ID" -o %r) == TimeLimit ]]; then
        say "out of time in a step that cannot stop; a longer --time would lose less"
        requeue $MAX_REQUEUES_ON_OVERRUN
    fi
    is_resumable=false
}

# What changes whenever a checkpoint in this folder is saved.
stamp_of() {
    ls -il --time-style=full-iso -- "$1" 2>&1 || true
}

# run_resumable COMMAND JOB.ini [ARGUMENTS]: as run_drape, with a checkpoint, and requeues the job if it stops there.
run_resumable() {
    local command=$1 job=$2 folder='' before status=0
    shift 2
    [[ ! -v SLURM_JOB_ID ]] || is_resumable=true
    if $is_resumable && ! is_given checkpoint "$job" "$@"; then
        # Named after the work and not the job, so that the same submission continues it too.
        folder=${DRAPE_SCRATCH:-.}/drape-checkpoint-$(printf '%s\0' "$PWD" "$@" | cat - "$job" | sha256sum | cut -c -12)
        before=$(stamp_of "$folder")
    fi
    run_drape "$command" "$job" ${folder:+--checkpoint "$folder"} "$@" || status=$?
    # srun can end with status 0 when it has failed to start the ranks, whereas a finished fit saves once more.
    if [[ -n $folder && $status == 0 && $(stamp_of "$folder") != "$before" ]]; then
        rm -rf -- "$folder"
    elif [[ -n $folder ]]; then
        rmdir -- "$folder" 2>/dev/null || true
    fi
    # The launcher may kill the last ranks as the first ones stop, and then tell only of that.
    if $is_resumable && $warned && ((status == STOPPED_AT_CHECKPOINT || status > KILLED)); then
        [[ $(squeue -h -j "$SLURM_JOB_ID" -o %T) != RUNNING ]] || requeue "$MAX_REQUEUES"
    fi
    return $status
}
