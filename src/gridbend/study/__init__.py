"""What the Snakemake workflow needs beside the solver."""
