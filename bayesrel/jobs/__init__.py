"""Many independent jobs: done here, in local processes or on a cluster, and kept so that a run can resume."""
