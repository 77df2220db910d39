"""Where the tasks of a study run: in this process, in local ones, or on a Dask cluster."""
