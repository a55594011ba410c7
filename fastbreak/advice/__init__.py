"""Advice on a real stage.

The modules of one kind of advice start with its name. `records` and `wording` serve every kind.
"""
