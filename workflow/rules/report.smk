# These rules read the cache and simulate nothing.


rule draw:
    """Draw figures from cached results."""
    input:
        course.needs("draw"),
    output:
        touch(layout.TICKETS / "draw-{bundle}"),
    log:
        layout.LOGS / "draw-{bundle}.log",
    params:
        python=course.python,
        exercises=course.work("draw"),
    resources:
        mem_mb=course.megabytes("draw"),
        runtime=course.minutes("draw"),
    conda:
        "../envs/mcpkg.yaml"
    message:
        "Drawing the figures of {params.exercises}"
    shell:
        "{params.python:q} mcpkg.pipeline.jobs draw-{wildcards.bundle} 2> {log:q}"


rule summarise:
    """Gather all rows and timings."""
    input:
        course.needs("summarise"),
    output:
        layout.SUMMARY,
        layout.TIMINGS,
        touch(layout.TICKETS / "summarise"),
    log:
        layout.LOGS / "summarise.log",
    params:
        python=course.python,
    resources:
        mem_mb=course.megabytes("summarise"),
        runtime=course.minutes("summarise"),
    conda:
        "../envs/mcpkg.yaml"
    message:
        "Writing the summary"
    shell:
        "{params.python:q} mcpkg.pipeline.jobs summarise 2> {log:q}"


rule render:
    """Write the report."""
    input:
        course.needs("render"),
    output:
        layout.REPORT,
        touch(layout.TICKETS / "render"),
    log:
        layout.LOGS / "render.log",
    params:
        python=course.python,
    resources:
        mem_mb=course.megabytes("render"),
        runtime=course.minutes("render"),
    conda:
        "../envs/mcpkg.yaml"
    message:
        "Writing the report"
    shell:
        "{params.python:q} mcpkg.pipeline.jobs render 2> {log:q}"
