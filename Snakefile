"""A Monte Carlo course, from exercise files to results/report.html. See docs/settings.md."""

from mcpkg.pipeline import layout
from mcpkg.pipeline.course import Course

course = Course(workflow)


include: "workflow/rules/simulate.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/calibrate.smk"


rule all:
    default_target: True
    input:
        course.pending("render"),
        layout.SUMMARY,
        layout.TIMINGS,
        layout.REPORT,


onsuccess:
    course.conclude()
