# `snakemake calibrate` repeats every method over many seeds. It is not part of the default target.


rule measure:
    """Measure the bias and coverage of some methods."""
    input:
        course.needs("measure"),
    output:
        touch(layout.TICKETS / "measure-{bundle}"),
    log:
        layout.LOGS / "measure-{bundle}.log",
    params:
        python=course.python,
        exercises=course.work("measure"),
    resources:
        mem_mb=course.megabytes("measure"),
        runtime=course.minutes("measure"),
    conda:
        "../envs/mcpkg.yaml"
    message:
        "Calibrating {params.exercises}"
    shell:
        "{params.python:q} mcpkg.pipeline.jobs measure-{wildcards.bundle} 2> {log:q}"


rule tabulate:
    """Gather the measurements, and draw them."""
    input:
        course.needs("tabulate"),
    output:
        layout.CALIBRATION,
        layout.CALIBRATION_FIGURE,
        touch(layout.TICKETS / "tabulate"),
    log:
        layout.LOGS / "tabulate.log",
    params:
        python=course.python,
    resources:
        mem_mb=course.megabytes("tabulate"),
        runtime=course.minutes("tabulate"),
    conda:
        "../envs/mcpkg.yaml"
    message:
        "Writing the calibration"
    shell:
        "{params.python:q} mcpkg.pipeline.jobs tabulate 2> {log:q}"


rule calibrate:
    input:
        course.pending("tabulate"),
        layout.CALIBRATION,
        layout.CALIBRATION_FIGURE,
