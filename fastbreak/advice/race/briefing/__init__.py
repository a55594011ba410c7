"""The briefing of `fastbreak race --html`: one page that needs no network."""

SIGNATURE = "<!DOCTYPE html><!-- fastbreak briefing -->"  # how every briefing starts
