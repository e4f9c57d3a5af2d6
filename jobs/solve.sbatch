#!/bin/bash
# Adds the parts that jobs/accumulate.sbatch wrote, and solves them.
#
#   sbatch [SBATCH OPTIONS] jobs/solve.sbatch JOB.ini PART... [DRAPE OPTIONS]
#
#SBATCH --job-name=drape-solve
#SBATCH --ntasks=16
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
#SBATCH --output=drape-solve-%j.out
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@180
#SBATCH --requeue

# Slurm runs a copy of this script, and knows where the original is.
jobs=${DRAPE_JOBS:-$(dirname "$0")}
[[ -e $jobs/common.sh ]] || jobs=$(squeue -h -j "$SLURM_JOB_ID" -o %o | sed -n '1s|/[^/]*\.sbatch.*||p')
# shellcheck source=jobs/common.sh
. "$jobs/common.sh" || exit

(($# >= 2)) || refuse "usage: sbatch jobs/solve.sbatch JOB.ini PART... [DRAPE OPTIONS]"
check_job_file "$1"
begin_job
run_resumable solve "$@"
