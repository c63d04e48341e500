"""The AWTK target: builds an app's design/ folder into the resources that the app uses.

AWTK is a GUI toolkit for embedded devices. An app gets each asset in one of two ways: as a file
under raw/, which it loads at run time, or as a *constant* under inc/, which is a C array that is
compiled into it. Each theme has its own raw/ and inc/.

Start reading at `plan_job` in planning.py.
"""
