"""The Prometeu target: builds a project into a cartridge folder, or into one .pmc file.

Prometeu has two versions of its cartridge layout, which its documents call contracts. The current
contract has program.pbx and assets.pa. The older contract has program.pbc and an assets/ folder.

Start reading at `plan_job` in planning.py.
"""
