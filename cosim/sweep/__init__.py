"""Many runs, crossed from lists of settings and spread over Dask workers."""
