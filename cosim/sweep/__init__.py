"""Many runs, crossed from lists of settings and spread over cores or Dask workers."""
