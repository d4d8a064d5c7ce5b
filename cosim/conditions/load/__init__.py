"""A site's load from the files of its meters and inverters, as a sum of signed parts."""
