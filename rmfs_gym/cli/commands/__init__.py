"""A module for each command, named as the command is.

Its docstring is the help text, `add_flags(parser)` declares its flags, and `main(options)` does
the work and may return an exit code. `RESUMES = True` says that it carries on from `--out`.
`EXAMPLE` ends its help. `main` imports the heavy machinery itself, so that `--help` is quick and
`check` needs no Numba.
"""
