from oadc_planner.cli import main

main(prog_name="oadc")
