# Jobs run in the Python that runs Snakemake, so that planning and simulating agree on versions.
# Under --software-deployment-method conda this supplies only the shell.
channels:
  - conda-forge
dependencies:
  - bash
