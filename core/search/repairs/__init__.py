"""Repair operators, which complete a set of columns to a cover, and the kernels that run them.

A repair's class holds only constants, and the first line of its file names its kernel. To add one:

1. Copy the form of `repair_by_rows` in by_rows.py. It is a `bound_kernel`, whose first argument
   holds its arrays. For each individual, `take_up` finds the uncovered rows, `choose` adds a
   column, and `collect` prunes the cover. docs/architecture.md has the rules for kernels.
2. Give it an `order` in weights.py, and add its constants to `GuidedRule`.
3. Give it a `Binder` in repairer.py, which `Repairer._bind_guided` picks by the order. Later
   searches reuse its arrays, so no result may depend on what it leaves in them.
4. Write its class like the one in regret.py, and add it to `GUIDED_REPAIRS` in loops/paper.py.
   `operators=[...]` then takes its name. No id gains an action.
5. Test it against a plain NumPy version, as test_guided.py does.
"""
