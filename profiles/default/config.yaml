# Snakemake reads this by itself, also beside --profile.

# mcpkg holds a lock that cannot outlive its run; Snakemake's own survives a kill.
nolock: true
# Freshness rests on content, so Snakemake's records of earlier runs must not count.
drop-metadata: true
ignore-incomplete: true
rerun-triggers: mtime
# A job that is killed does not stop the others.
keep-going: true
show-failed-logs: true
# The jobs are few and already balanced; the default starts a solver for each choice.
scheduler: greedy
