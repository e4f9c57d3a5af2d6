#!/bin/bash
# Runs a fit under Slurm. From the checkout:
#
#   sbatch jobs/fit.sbatch JOB.ini [DRAPE OPTIONS]
#
# Options to sbatch override the request below. DRAPE names the program if it is neither in build/ nor on the
# PATH; DRAPE_LAUNCHER replaces srun, for example by mpirun.
#
#SBATCH --job-name=drape-fit
#SBATCH --ntasks=16
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
#SBATCH --output=drape-fit-%j.out
set -euo pipefail

if [[ $# -eq 0 ]]; then
    echo "usage: sbatch jobs/fit.sbatch JOB.ini [DRAPE OPTIONS]" >&2
    exit 2
fi

# Slurm runs a copy of this script, so only the folder of submission tells where the checkout is.
built=${SLURM_SUBMIT_DIR:-.}/build/bin/drape
[[ -x $built ]] || built=drape
read -ra launcher <<<"${DRAPE_LAUNCHER:-srun --mpi=pmix}"

export OMP_NUM_THREADS=1
exec "${launcher[@]}" "${DRAPE:-$built}" fit --config "$@"
