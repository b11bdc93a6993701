description: The workers of a Dask cluster, given backend.address.
name: dask
address: null # The scheduler's address.
workers: 1    # How many workers to wait for before starting.
wait: 30      # Seconds to wait for the scheduler, and for those workers.
