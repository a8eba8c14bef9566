"""What the Snakemake workflow needs: its config, its downloads and its jobs."""
