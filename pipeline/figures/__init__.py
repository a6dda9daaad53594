"""The figures. They read tables and compute nothing of the study; `catalogue` lists them."""
