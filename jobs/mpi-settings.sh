# shellcheck shell=sh
# Sourced by the scripts that start ranks on this machine. It lets Open MPI run as root, as in a container, and on
# fewer cores than ranks.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
# Open MPI looks for ssh even when it needs none.
command -v ssh >/dev/null || export OMPI_MCA_plm_rsh_agent=false
