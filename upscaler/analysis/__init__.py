"""Surveys: a look at a few places of a source, before it is played or converted."""
