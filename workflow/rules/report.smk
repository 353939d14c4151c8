rule collect:
    input:
        planned,
        all_solved,
    output:
        runs=f"{FOLDER}/runs.parquet",
        records=f"{FOLDER}/records.parquet",
        config=f"{FOLDER}/config.json",
    log:
        f"{FOLDER}/logs/collect.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        run=run_name,
    shell:
        step("collect", "output.runs")


rule build_report:
    input:
        rules.collect.output.records,
    output:
        page=report(f"{FOLDER}/report.html", caption="../report/page.rst", category="Findings"),
        figures=report(
            directory(f"{FOLDER}/figures"),
            patterns=["{name}.png"],
            caption="../report/item.rst",
            category="Figures",
            labels={"figure": "{name}"},
        ),
        tables=report(
            directory(f"{FOLDER}/tables"),
            patterns=["{name}.csv"],
            caption="../report/item.rst",
            category="Tables",
            labels={"table": "{name}"},
        ),
        contradictions=f"{RUNS}/contradictions",
    log:
        f"{FOLDER}/logs/report.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=report_code,
        run=run_name,
    shell:
        step("build_report", "output.page")


rule check:
    input:
        rules.build_report.output.contradictions,
    output:
        f"{RUNS}/checked",
    log:
        f"{FOLDER}/logs/check.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        run=run_name,
    shell:
        step("check")
