"""Advice on a real stage.

Each kind has a folder, in which `advise` works the advice out and `report` is what a user gets. Every kind
builds a `document`, which `text` and `html` render.
"""
