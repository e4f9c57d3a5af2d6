# shellcheck shell=bash
# What is particular to your cluster. The build and every job read this file, or else the one that DRAPE_SITE names.
# Remove the # from what you need.

# The compiler, MPI and libraries, by your site's names.
#module load gcc openmpi cmake petsc netcdf-c openblas proj udunits jansson zstd
#eval "$(spack env activate --sh drape)"

# The places of libraries that the modules do not name.
#export PETSC_DIR=$HOME/petsc PETSC_ARCH=arch-linux-c-opt
#export CMAKE_PREFIX_PATH=$HOME/.local:$CMAKE_PREFIX_PATH

# Where jobs/submit.sh queues its jobs.
#export SBATCH_ACCOUNT=ice SBATCH_PARTITION=compute

# What starts the ranks, if not srun --mpi=pmix.
#DRAPE_LAUNCHER=mpirun

# The program, if it is neither in build/ nor on the PATH.
#DRAPE=$HOME/.local/bin/drape

# A folder for checkpoints that all nodes see, if not the folder of submission.
#DRAPE_SCRATCH=/scratch/$USER

# How often a job may requeue itself.
#DRAPE_MAX_REQUEUES=20

# What jobs/submit.sh requests for each task of an array, and for the products.
#DRAPE_PART_REQUEST="--nodes=1 --ntasks=4"
#DRAPE_PRODUCT_REQUEST="--nodes=1 --ntasks=4"
