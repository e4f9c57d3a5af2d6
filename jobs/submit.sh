#!/bin/bash
# Queues all that a job file asks for: the fit, and after it any products. Prints the id and the name of each job.
#
#   jobs/submit.sh [--parts=N] [SBATCH OPTIONS] JOB.ini [DRAPE OPTIONS]
#
# --parts=N replaces the fit by an array of N tasks that accumulate into JOB-parts/, and a solve that waits for them.
# Options of sbatch are written --name=value. Those of drape go to the fit, or to the solve.

# shellcheck source=jobs/common.sh
. "$(dirname "$0")/common.sh"
usage="usage: jobs/submit.sh [--parts=N] [--SBATCH-OPTION=VALUE...] JOB.ini [DRAPE OPTIONS]"

shares=
request=()
while [[ ${1:-} == -* ]]; do
    case $1 in
    -h | --help) echo "$usage" && exit ;;
    --parts*)
        shares=${1#--parts=}
        [[ $shares =~ ^[1-9][0-9]*$ ]] || refuse "$1: give a count, as in --parts=20"
        ;;
    *) request+=("$1") ;;
    esac
    shift
done
(($# >= 1)) || refuse "$usage"
[[ -e $1 ]] || refuse "$1: there is no such job file"$'\n'"$usage"
job=$1
shift
check_products "$job"
find_program
read -ra part_request <<<"${DRAPE_PART_REQUEST:---nodes=1 --ntasks=4}"
read -ra product_request <<<"${DRAPE_PRODUCT_REQUEST:---nodes=1 --ntasks=4}"

# submit NAME [SBATCH OPTIONS] SCRIPT [ARGUMENTS]: the job waits for the one before, and is dropped if that fails.
previous=
submit() {
    local name=$1 id
    shift
    id=$(sbatch --parsable ${request[@]+"${request[@]}"} \
        ${previous:+--dependency=afterok:$previous --kill-on-invalid-dep=yes} "$@")
    previous=${id%%;*}
    echo "$previous $name"
}

if [[ -z $shares ]]; then
    submit fit "$DRAPE_JOBS/fit.sbatch" "$job" "$@"
else
    folder=${job%.ini}-parts
    parts=()
    for ((k = 1; k <= shares; k++)); do
        parts+=("$folder/$k-of-$shares.nc")
    done
    submit accumulate "${part_request[@]}" --array="1-$shares" "$DRAPE_JOBS/accumulate.sbatch" "$job" "$folder" "$shares"
    submit solve "$DRAPE_JOBS/solve.sbatch" "$job" "${parts[@]}" "$@"
fi
if [[ -n $(product_commands "$job") ]]; then
    submit products "${product_request[@]}" "$DRAPE_JOBS/products.sbatch" "$job"
fi
