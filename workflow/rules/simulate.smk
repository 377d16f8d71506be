# A job does a bundle of stale work and stores each result at once. Its output is only a ticket,
# because Snakemake would delete the finished results of a job that was interrupted.


rule shard:
    """Draw stretches of the runs that are larger than shard_samples."""
    input:
        course.needs("shard"),
    output:
        touch(layout.TICKETS / "shard-{bundle}"),
    log:
        layout.LOGS / "shard-{bundle}.log",
    params:
        python=course.python,
        exercises=course.work("shard"),
    resources:
        mem_mb=course.megabytes("shard"),
        runtime=course.minutes("shard"),
    priority: 1
    conda:
        "../envs/mcpkg.yaml"
    message:
        "Drawing shards of {params.exercises}"
    shell:
        "{params.python:q} mcpkg.pipeline.jobs shard-{wildcards.bundle} 2> {log:q}"


rule simulate:
    """Simulate, or merge shards, into results/seed-*/."""
    input:
        course.needs("simulate"),
    output:
        touch(layout.TICKETS / "simulate-{bundle}"),
    log:
        layout.LOGS / "simulate-{bundle}.log",
    params:
        python=course.python,
        exercises=course.work("simulate"),
    resources:
        mem_mb=course.megabytes("simulate"),
        runtime=course.minutes("simulate"),
    priority: 2
    conda:
        "../envs/mcpkg.yaml"
    message:
        "Simulating {params.exercises}"
    shell:
        "{params.python:q} mcpkg.pipeline.jobs simulate-{wildcards.bundle} 2> {log:q}"
