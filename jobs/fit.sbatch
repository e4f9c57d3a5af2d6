#!/bin/bash
# Runs a fit. Near its time limit the job saves a checkpoint and requeues itself.
#
#   sbatch [SBATCH OPTIONS] jobs/fit.sbatch JOB.ini [DRAPE OPTIONS]
#
#SBATCH --job-name=drape-fit
#SBATCH --ntasks=16
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
#SBATCH --output=drape-fit-%j.out
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@180
#SBATCH --requeue

# Slurm runs a copy of this script, and knows where the original is.
jobs=${DRAPE_JOBS:-$(dirname "$0")}
[[ -e $jobs/common.sh ]] || jobs=$(squeue -h -j "$SLURM_JOB_ID" -o %o | sed -n '1s|/[^/]*\.sbatch.*||p')
# shellcheck source=jobs/common.sh
. "$jobs/common.sh" || exit

(($# >= 1)) || refuse "usage: sbatch jobs/fit.sbatch JOB.ini [DRAPE OPTIONS]"
check_job_file "$1"
begin_job
run_resumable fit "$@"
