rule download:
    output:
        "downloads/{path}",
    log:
        f"{FOLDER}/logs/download/{{path}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        step("download")


rule table:
    input:
        lambda wildcards: [ancient(path) for path in study.sources[wildcards.dataset].downloads],
    output:
        f"{FOLDER}/data/{{dataset}}/table.{{key}}.parquet",
    log:
        f"{FOLDER}/logs/table/{{dataset}}.{{key}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        step("table")


rule split:
    input:
        lambda wildcards: ancient(study.table_path(wildcards.dataset)),
    output:
        f"{FOLDER}/data/{{dataset}}/seed-{{seed}}.{{key}}.parquet",
    log:
        f"{FOLDER}/logs/split/{{dataset}}.seed-{{seed}}.{{key}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        step("split")
