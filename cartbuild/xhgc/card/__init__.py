"""Deploying: putting a cart on an SD card, as a whole copy or as a patch.

Start with update.py, which chooses between the two. patch.py plans a patch, deploy.py does the
writing, records.py remembers what is on each card, and report.py words the result.
"""
