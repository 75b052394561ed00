"""Reading logger exports (CSV, TSV, xlsx, Parquet) into arrays, with an account of every line."""
