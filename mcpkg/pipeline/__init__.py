"""What the Snakemake workflow calls: settings, the plan of work, and the jobs."""
