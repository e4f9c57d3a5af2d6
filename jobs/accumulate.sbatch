#!/bin/bash
# Task K of this array sums the K-th of N shares of the inputs into FOLDER/K-of-N.nc, for jobs/solve.sbatch.
#
#   sbatch --array=1-N [SBATCH OPTIONS] jobs/accumulate.sbatch JOB.ini FOLDER N [DRAPE OPTIONS]
#
# N is given twice so that --array=K can repeat a task that failed.
#
#SBATCH --job-name=drape-accumulate
#SBATCH --ntasks=4
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
#SBATCH --output=drape-accumulate-%A-%a.out

# Slurm runs a copy of this script, and knows where the original is.
jobs=${DRAPE_JOBS:-$(dirname "$0")}
[[ -e $jobs/common.sh ]] || jobs=$(squeue -h -j "$SLURM_JOB_ID" -o %o | sed -n '1s|/[^/]*\.sbatch.*||p')
# shellcheck source=jobs/common.sh
. "$jobs/common.sh" || exit

[[ -v SLURM_ARRAY_TASK_ID && ${3:-} =~ ^[1-9][0-9]*$ ]] ||
    refuse "usage: sbatch --array=1-N jobs/accumulate.sbatch JOB.ini FOLDER N [DRAPE OPTIONS]"
job=$1 folder=$2 share=$SLURM_ARRAY_TASK_ID shares=$3
shift 3
check_job_file "$job"
begin_job
mkdir -p -- "$folder"
run_drape accumulate "$job" --share "$share/$shares" -o "$folder/$share-of-$shares.nc" "$@"
