"""Independent jobs: run in-process, in local workers or on a cluster, and checkpointed so that a run can resume."""
