from obct_slurm.placement import default_config


configfile: default_config(workflow)


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        outstanding_after_collection,
        f"{FOLDER}/runs.parquet",
        f"{FOLDER}/report.html",
        final_stamps,
