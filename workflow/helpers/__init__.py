"""What the Snakefile needs before any job starts. Nothing here imports the library."""
