#!/bin/bash
# Takes repeat tracks to a model, a DEM at its epoch and a cube of change: model.nc, fit.html, dem.nc and change.nc in
# FOLDER. inputs/atl06.ini is a job file for it. DRAPE_DEM_STEP sets the DEM's step, which is otherwise 100m.
# Near its time limit the fit saves a checkpoint, and the job requeues itself.
#
#   sbatch [SBATCH OPTIONS] jobs/ice-sheet.sbatch JOB.ini FOLDER [OPTIONS OF THE FIT]
#
#SBATCH --job-name=drape-ice-sheet
#SBATCH --ntasks=16
#SBATCH --mem-per-cpu=2G
#SBATCH --time=04:00:00
#SBATCH --output=drape-ice-sheet-%j.out
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@180
#SBATCH --requeue

# Slurm runs a copy of this script, and knows where the original is.
jobs=${DRAPE_JOBS:-$(dirname "$0")}
[[ -e $jobs/common.sh ]] || jobs=$(squeue -h -j "$SLURM_JOB_ID" -o %o | sed -n '1s|/[^/]*\.sbatch.*||p')
# shellcheck source=jobs/common.sh
. "$jobs/common.sh" || exit

[[ $# -ge 2 && $2 != -* ]] || refuse "usage: sbatch jobs/ice-sheet.sbatch JOB.ini FOLDER [OPTIONS OF THE FIT]"
job=$1 folder=$2
shift 2
check_products "$job"
[[ $(product_commands "$job") == *grid* ]] || refuse "$job: has no section [grid] for the cube; see inputs/atl06.ini"
is_given surface "$job" "$@" || refuse "$job: has no surface to be the DEM; add 'surface = auto' under [fit]"
mkdir -p -- "$folder"

begin_job
run_resumable fit "$job" --output "$folder/model.nc" --report "$folder/fit.html" "$@"
run_drape grid "$job" "$folder/model.nc" --terms surface --step "${DRAPE_DEM_STEP:-100m}" --output "$folder/dem.nc"
run_drape grid "$job" "$folder/model.nc" --output "$folder/change.nc"
