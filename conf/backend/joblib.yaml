description: Worker processes on this machine, n_jobs of them.
name: joblib
