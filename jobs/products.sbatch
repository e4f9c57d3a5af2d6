#!/bin/bash
# Runs a command for each section [eval], [grid], [integrate], [diff], [convert] or [plot] of the job files, in order.
#
#   sbatch [SBATCH OPTIONS] jobs/products.sbatch JOB.ini...
#
#SBATCH --job-name=drape-products
#SBATCH --ntasks=4
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
#SBATCH --output=drape-products-%j.out

# Slurm runs a copy of this script, and knows where the original is.
jobs=${DRAPE_JOBS:-$(dirname "$0")}
[[ -e $jobs/common.sh ]] || jobs=$(squeue -h -j "$SLURM_JOB_ID" -o %o | sed -n '1s|/[^/]*\.sbatch.*||p')
# shellcheck source=jobs/common.sh
. "$jobs/common.sh" || exit

(($# >= 1)) || refuse "usage: sbatch jobs/products.sbatch JOB.ini..."
for job in "$@"; do
    check_products "$job"
    [[ -n $(product_commands "$job") ]] || refuse "$job: asks for no product; add a section such as [grid]"
done

begin_job
for job in "$@"; do
    for command in $(product_commands "$job"); do
        run_drape "$command" "$job"
    done
done
