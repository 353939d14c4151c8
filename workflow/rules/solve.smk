rule plan:
    output:
        f"{RUNS}/planned.{{key}}",
    log:
        f"{FOLDER}/logs/plan/{{key}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        step("plan")


rule check_node:
    input:
        planned,
    output:
        temp(f"{RUNS}/node"),
    log:
        f"{FOLDER}/logs/node.log",
    retries: 0
    conda:
        ENVIRONMENT
    resources:
        **step_resources("check_node", 1000, 5, gurobi=GUROBI),
    shell:
        step("check_node")


rule compile_kernels:
    input:
        f"{RUNS}/node" if FOR_CLUSTER else planned,
    output:
        temp(f"{RUNS}/compiled/{{method}}"),
    log:
        f"{FOLDER}/logs/compiled/{{method}}.log",
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        **step_resources("compile_kernels", 2000, 15),
    shell:
        step("compile_kernels")


# The output only marks the end of the job. Records go to the store, where Snakemake cannot delete
# them when a job fails.
rule solve:
    input:
        solve_inputs,
    output:
        temp(f"{RUNS}/solved/{{job}}"),
    log:
        f"{FOLDER}/logs/solved/{{job}}.log",
    conda:
        ENVIRONMENT
    resources:
        **solve_resources(),
    shell:
        step("solve")
