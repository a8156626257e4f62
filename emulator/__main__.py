from ncpemu.cli import main

main(prog_name="ncpemu")
